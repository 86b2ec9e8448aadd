"""Where a journal that is run again says something else than the daemon said."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import asdict

from daemon.monitor.events import AlarmEvent, AssetEvent, Event, Output

_KEPT_OF_A_TYPE = 20
_ROUNDING = 1e-9


class Difference(NamedTuple):
    event: Event
    stored: bool
    """Only the record has it; otherwise only the replay does."""


class Differences:
    def __init__(self, stored: Iterator[tuple[int, Event]]) -> None:
        """`stored` is in the order of the journal positions that gave rise to the events."""
        self._stored, self._next = stored, next(stored, None)
        self.counts: Counter[str] = Counter()
        self.first: list[Difference] = []

    def compare(self, position: int, outputs: Iterable[Output]) -> None:
        replayed = [e for e in outputs if isinstance(e, Event) and not isinstance(e, AssetEvent)]
        while self._next and self._next[0] <= position:
            event, self._next = self._next[1], next(self._stored, None)
            twin = next((each for each in replayed if _alike(each, event)), None)
            if twin is None:
                self._add(Difference(event, stored=True))
            else:
                replayed.remove(twin)
        for event in replayed:
            self._add(Difference(event, stored=False))

    def _add(self, difference: Difference) -> None:
        kind = str(difference.event.__struct_config__.tag)
        self.counts[kind] += 1
        if self.counts[kind] <= _KEPT_OF_A_TYPE:
            self.first.append(difference)

    @property
    def worth_showing(self) -> list[Difference]:
        """The alarms, and the first of each other type."""
        firsts = {type(each.event): each for each in reversed(self.first)}
        return [d for d in self.first if isinstance(d.event, AlarmEvent) or d in firsts.values()]


def _alike(one: Event, other: Event) -> bool:
    if type(one) is not type(other):
        return False
    theirs = asdict(other)
    return all(_same(key, value, theirs[key]) for key, value in asdict(one).items())


def _same(key: str, one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        tolerance = 0.0 if key in ("time", "raised_at", "received_at") else _ROUNDING
        return math.isclose(one, other, rel_tol=tolerance) or (
            math.isnan(one) and math.isnan(other)
        )
    if key == "sensors" and isinstance(one, tuple) and isinstance(other, tuple):
        return set(one) == set(other)
    return key == "version" or one == other
