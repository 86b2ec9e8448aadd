"""How a sensor's past has changed, and how much of that its memory has yet to take in."""

import math
from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct

from sensors.conditioning.datum import Raw

_MOST_CHANGES, _LONGEST_TAIL = 24, 2000
_CLEARLY_AHEAD_S = 2.0


class Change(Struct, frozen=True, array_like=True):
    """The readings in a period are not what they were."""

    number: int
    since: float
    until: float
    late_since: float = math.inf
    """The first that came late. Unlike history and corrections, those may show an alarm."""


def joined(changes: Iterable[Change]) -> Change | None:
    if not (each := list(changes)):
        return None
    return Change(
        max(change.number for change in each),
        min(change.since for change in each),
        max(change.until for change in each),
        min(change.late_since for change in each),
    )


class Misdated(Struct):
    """A reading dated ahead of the clock, which truly dated ones have followed."""

    time: float
    first_true: float
    last_true: float


class Changes(Struct):
    changes: list[Change] = []
    """The old ones are joined, which only makes them seem wider."""
    in_rules: int = 0
    """The number of the last change that the rules on its readings have taken in."""
    in_whole: int = 0
    """The same for its filters, forecast and stored values."""
    corrected: int = 0
    """The number of the last change that a person made."""
    awaited: int = 0
    """That, or of the last import if it is later."""
    importing_until: float = -math.inf
    misdated: Misdated | None = None
    tail: list[Raw] = []
    """The readings that have come since, of which a revision may miss the newest."""
    tail_after: float = -math.inf

    @property
    def count(self) -> int:
        return self.changes[-1].number if self.changes else 0

    def after(self, number: int) -> Change | None:
        return joined(change for change in self.changes if change.number > number)

    def pending(self, whole: bool) -> Change | None:
        done = self.in_whole if whole else max(self.in_rules, self.in_whole)
        return self.after(done) if done < self.count else None

    def add(self, since: float, until: float, late: bool) -> None:
        changes = self.changes
        changes.append(Change(self.count + 1, since, until, since if late else math.inf))
        if len(changes) > _MOST_CHANGES:
            # The nearer to the newest, the finer they stay.
            losses = [
                abs(b.since - a.since) / (1 + abs(since - b.since))
                for a, b in pairwise(changes[:-1])
            ]
            index = losses.index(min(losses))
            changes[index : index + 2] = filter(None, [joined(changes[index : index + 2])])

    def suspect_date(self, latest: float, arrived: float, now: float) -> None:
        """A reading dated `arrived` has come after the one dated `latest`."""
        if misdated := self.misdated:
            if arrived < misdated.time:
                misdated.last_true = max(misdated.last_true, arrived)
        elif latest - now > max(_CLEARLY_AHEAD_S, 2 * abs(arrived - now)):
            self.misdated = Misdated(latest, arrived, arrived)

    def follow(self, raw: Raw) -> None:
        """With each reading that comes in order."""
        if misdated := self.misdated:
            misdated.last_true = raw.time
            if raw.time >= misdated.time:  # its time has come, and it takes its place
                self.misdated = None
                self.add(misdated.first_true, raw.time, late=True)
        if self.in_whole < self.count:
            self.tail.append(raw)
            if len(self.tail) > _LONGEST_TAIL:
                self.tail_after = self.tail.pop(0).time

    def finish(self, number: int, until: float) -> None:
        """A whole revision has been adopted, which had the readings up to `until`."""
        self.in_whole, self.tail_after = number, -math.inf
        self.tail = [raw for raw in self.tail if raw.time > until and number < self.count]
        if number < self.count:
            self.tail_after = until
