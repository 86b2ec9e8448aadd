"""One condition over several sensors: each one's deadband and delays, and then the count."""

import math
from collections.abc import Iterable, Iterator, Mapping, Set

from msgspec import Struct

from daemon.monitor.conditions.condition import Delays, Evidence, Sources
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.parts import Key, Part
from daemon.monitor.tracks.track import Track
from daemon.site.sensors import ScalarSensor, Sensor


class VoteState(Struct):
    tripped: bool = False
    value: float | None = None
    """The latest past the limit."""
    since: float = -math.inf
    """When `tripped` last changed, by the sensor's own readings."""
    until: float = -math.inf
    """The latest reading that could be judged."""
    decided: bool = False
    """Its latest reading could be judged, and the sensor has not been lost since."""
    counts_after: float = -math.inf
    """Readings up to here were judged before, by a person or by an earlier run."""
    spike: bool = False
    """It was last tripped by readings that then came back."""
    incomplete: bool = False
    """Its measure waits for the stored readings."""


class Vote:
    """A sensor that has tripped stays tripped until its own readings say otherwise."""

    def __init__(self, track: Track, measure: Measure, path: str) -> None:
        self.track, self.measure, self.path = track, measure, path
        self.sensor = track.name
        self.state = VoteState()
        self.measured: float | None = None
        """What it has just observed."""

    @property
    def is_blank(self) -> bool:
        """Neither a reading nor a person has had a say in it."""
        return self.state.until == self.state.counts_after == -math.inf

    def observe(self, time: float) -> None:
        state, measure = self.state, self.measure
        if time <= state.counts_after:
            return
        value = self.measured = measure.measure(time)
        if value is None or (value < measure.threshold and not self._may_deny()):
            state.decided = False
            return
        state.decided, state.until = True, time
        if value >= measure.threshold:
            state.since = min(state.since, time) if state.tripped else time
            state.tripped, state.value, state.spike = True, value, False
        elif state.tripped and value < measure.release_below:
            state.tripped, state.since, state.spike = False, time, measure.came_back

    def is_at_rest(self, off_delay: float) -> bool:
        state = self.state
        judges = state.counts_after <= self.track.time and not state.incomplete
        return judges and not state.tripped and _lasted(state) >= off_delay

    def _may_deny(self) -> bool:
        state = self.state
        return not state.incomplete and (not state.tripped or self.measure.remembers(state.since))

    def presume(self, since: float, value: float | None) -> None:
        """For an alarm that is known without its evidence. New readings keep or return it."""
        incomplete = self.state.incomplete
        self.state = VoteState(
            True,
            None if value is None else self.measure.shown(value),
            since,
            since,
            counts_after=self.track.time,
            incomplete=incomplete,
        )

    def dismiss(self, forget: bool) -> None:
        """A person has judged all that the sensor has said so far."""
        self.state = VoteState(counts_after=self.track.time, incomplete=self.state.incomplete)
        if forget:
            self.measure.forget()

    def restart_time(self) -> None:
        state = self.state
        state.since = math.inf if state.tripped else -math.inf  # set by the next reading
        state.until = state.counts_after = -math.inf
        self.measure.forget()

    def _ask_for_the_past(self) -> None:
        if self.measure.needs_readings_from(self.track.time) is not None:
            self.state.incomplete = self.track.rebuild(whole=False)

    def parts(self, rule: str) -> Iterator[Part]:
        key: Key = ("rule", rule, self.path, self.sensor)
        measure = self.measure
        yield Part((*key, "vote"), self, VoteState, basis=self.track.source)
        if measure.state_type:
            yield Part(
                (*key, "measure"),
                measure,
                measure.state_type,
                version=measure.version,
                basis=measure.basis,
                on_loss=self._ask_for_the_past,
            )


class Votes:
    def __init__(self, votes: list[Vote], needed: int, sources: Sources) -> None:
        self.votes, self._needed = votes, needed
        self._sensors = {vote.sensor for vote in votes}
        self._sources = independent_sources(self._sensors, sources, needed) if needed > 1 else {}
        self._are_apart = count_independent(self._sources.values()) == len(self._sources)

    def answer(self, lost: Set[str], delays: Delays) -> bool | None:
        standing, proven = [], False
        for vote in self.votes:
            if (state := vote.state).tripped:
                # A lost sensor's last word stands, but only one that reports can outlast a delay.
                lasted = not delays.on or _lasted(state) >= delays.on
                proven |= lasted and state.decided
                if lasted or vote.sensor in lost:
                    standing.append(vote.sensor)
                    if proven and self._are_apart and len(standing) >= self._needed:
                        return True
        if proven and self._agree(set(standing), lost):
            return True
        off = delays.off
        lingering = {
            v.sensor for v in self.votes if v.state.tripped or (off and _lasted(v.state) < off)
        }
        return None if self._agree(lingering, lost) else False

    def _agree(self, agreeing: Set[str], lost: Set[str]) -> bool:
        if self._needed == 1 or not agreeing:
            return bool(agreeing)
        # Lost sensors cannot vote, and must not be able to veto.
        voters = agreeing | (self._sensors - lost)
        return self._count(agreeing) >= min(self._needed, self._count(voters))

    def _count(self, sensors: Set[str]) -> int:
        if self._are_apart:
            return len(sensors)
        return count_independent(self._sources[name] for name in sensors)

    def evidence(self) -> Evidence | None:
        tripped = [vote for vote in self.votes if vote.state.tripped]
        if not tripped:
            return None
        worst = max(tripped, key=lambda vote: -math.inf if (v := vote.state.value) is None else v)
        value, measure = worst.state.value, worst.measure
        what = "was past the limit" if value is None else measure.describe(value)
        others = f"; {len(tripped)} sensors agree" if len(tripped) > 1 else ""
        sensors = tuple(vote.sensor for vote in tripped)
        shown = None if value is None else measure.shown(value)
        return Evidence(
            f"{worst.sensor} {what}{others}", sensors, shown, measure.shown(measure.threshold)
        )

    def is_blind(self, lost: Set[str]) -> bool:
        return self._sensors <= lost

    def is_carried_by(self, sensors: Set[str], lost: Set[str]) -> bool:
        agreeing = {v.sensor for v in self.votes if v.state.tripped or v.sensor in sensors}
        return self._agree(agreeing, lost)


def _lasted(state: VoteState) -> float:
    return state.until - state.since if state.since > -math.inf else math.inf


def sources_of(sensors: Mapping[str, Sensor]) -> Sources:
    return {
        name: frozenset(
            sensor.inputs if isinstance(sensor, ScalarSensor) and sensor.inputs else [name]
        )
        for name, sensor in sensors.items()
    }


def independent_sources(sensors: Set[str], sources: Sources, needed: int) -> Sources:
    """Axes and what is derived from them are one instrument, which one knock moves as a whole.

    Where that leaves too few instruments, the rule can only mean its axes to vote apart.
    """
    instruments: dict[str, frozenset[str]] = {}
    for own in sources.values():
        joined = own.union(*(instruments.get(name, ()) for name in own))
        instruments |= dict.fromkeys(joined, joined)
    whole = {name: instruments[min(sources[name])] for name in sensors}
    return whole if count_independent(whole.values()) >= needed else sources


def count_independent(sources: Iterable[frozenset[str]]) -> int:
    used: set[str] = set()
    count = 0
    for own in sorted(sources, key=lambda own: (len(own), min(own))):
        if used.isdisjoint(own):
            used |= own
            count += 1
    return count
