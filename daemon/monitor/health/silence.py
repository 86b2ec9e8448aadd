"""Which sensors are heard from, by the gateway's clock. Silence is never read as safety."""

import math
from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import SITE, Step
from daemon.monitor.tracks.track import Track

Absence = Literal["silent", "stale", "behind"]
"""Nothing comes; nothing new comes; or what comes is new but old, as a backlog is."""

# So many sensors falling silent together, and half of those that work, are a network outage.
_FEWEST_IN_AN_OUTAGE, _FEWEST_IN_A_FURTHER_OUTAGE = 3, 10


class Presence(Struct):
    awaited_since: float = math.inf
    heard_at: float | None = None
    new_at: float | None = None
    """When it last sent a reading that was newer than all before."""
    fresh_at: float | None = None
    """And when such a reading was also recent."""
    absence: Absence | None = None
    outage: str | None = None
    """The outage that is blamed if it is silent."""


class SilenceState(Struct):
    presence: dict[str, Presence] = {}
    outages: dict[str, float | None] = {}
    """By name, each with the time at which its first sensor came back."""
    next_deadline: float = math.inf


class Silence:
    def __init__(self, tracks: Mapping[str, Track]) -> None:
        self._tracks = tracks
        self.state = SilenceState()
        self.sure_until: dict[str, float] = {}
        """In a batch: up to these times, these sensors are known to report in time."""

    @property
    def state(self) -> SilenceState:
        return self._state

    @state.setter
    def state(self, state: SilenceState) -> None:
        state.presence = {name: state.presence.get(name) or Presence() for name in self._tracks}
        self._state, self.presence = state, state.presence
        self.members: dict[str, set[str]] = {outage: set() for outage in state.outages}
        for name, seen in state.presence.items():
            if seen.outage:
                self.members.setdefault(seen.outage, set()).add(name)

    def in_outage(self, sensor: str) -> bool:
        seen = self.presence[sensor]
        return seen.absence == "silent" and seen.outage is not None

    def start(self, step: Step, was_listening: bool) -> None:
        """A sensor gets its full time from now, unless it was already being awaited."""
        for seen in self.presence.values():
            if not was_listening or seen.awaited_since == math.inf:
                seen.awaited_since = step.now
                # Times from before a boot with a wrong clock would put the deadlines off for years.
                seen.heard_at = seen.heard_at and min(seen.heard_at, step.now)
                seen.new_at = seen.new_at and min(seen.new_at, step.now)
                seen.fresh_at = seen.fresh_at and min(seen.fresh_at, step.now)
        self.review(step)

    def hear(self, step: Step, sensor: str, age: float | None) -> None:
        """`age` is that of the reading, or None if it is no newer than the last."""
        seen = self.presence[sensor]
        seen.heard_at = step.now
        fresh = age is not None and age <= self._tracks[sensor].silent_after
        if age is not None:
            seen.new_at = step.now
            seen.fresh_at = step.now if fresh else seen.fresh_at
        if seen.outage:
            self._come_back(step, sensor, seen.outage)
        if seen.absence and (
            fresh or seen.absence == "silent" or (age is not None and seen.absence == "stale")
        ):
            seen.absence = None
            step.to_review.add(sensor)
            self._look(step, sensor, seen)

    def shift(self, seconds: float) -> None:
        """The clock jumped, and no time passed."""

        def moved(time: float | None) -> float | None:
            return None if time is None else time + seconds

        state = self._state
        for seen in state.presence.values():
            seen.awaited_since += seconds
            seen.heard_at, seen.new_at = moved(seen.heard_at), moved(seen.new_at)
            seen.fresh_at = moved(seen.fresh_at)
        state.outages = {name: moved(since) for name, since in state.outages.items()}
        state.next_deadline += seconds

    def review(self, step: Step) -> None:
        self._state.next_deadline = math.inf
        working = [name for name, seen in self.presence.items() if seen.absence != "silent"]
        for name in working:
            self._look(step, name, self.presence[name])
        self._find_outage(step, working)
        for outage in list(self.members):
            self._review_outage(step, outage)

    def _look(self, step: Step, name: str, seen: Presence) -> None:
        """An absence only deepens here; only a reading ends one."""
        last: tuple[tuple[Absence, float | None], ...]
        last = (("silent", seen.heard_at), ("stale", seen.new_at), ("behind", seen.fresh_at))
        for absence, time in last:
            if seen.absence == absence:
                return
            if step.now >= (deadline := self._deadline(name, time)):
                seen.absence = absence
                step.to_review.add(name)
                return
            self._expect(max(deadline, self.sure_until.get(name, deadline)))

    def _deadline(self, sensor: str, last: float | None, share: float = 1.0) -> float:
        since = self.presence[sensor].awaited_since
        since = since if last is None else max(last, since)
        return since + share * self._tracks[sensor].silent_after

    def _expect(self, deadline: float) -> None:
        self._state.next_deadline = min(self._state.next_deadline, deadline)

    def _find_outage(self, step: Step, working: list[str]) -> None:
        """It has the sensors that are overdue as it begins. A later loss is news of its own."""
        presence = self.presence
        counted = (self._tracks[name] for name in working if not presence[name].outage)
        working = [track.name for track in counted if not (track.suspended or track.is_component)]
        if not any(presence[name].absence == "silent" for name in working):
            return
        overdue = [n for n in working if step.now >= self._deadline(n, presence[n].heard_at, 0.5)]
        fewest = _FEWEST_IN_A_FURTHER_OUTAGE if self.members else _FEWEST_IN_AN_OUTAGE
        if len(overdue) >= max(fewest, len(working) / 2):
            names = (f"network {n}".removesuffix(" 1") for n in range(1, len(self.members) + 2))
            outage = next(name for name in names if name not in self.members)
            self._state.outages[outage], self.members[outage] = None, set(overdue)
            for name in overdue:
                presence[name].outage = outage
            step.to_review.add(SITE)

    def _come_back(self, step: Step, sensor: str, outage: str) -> None:
        self._leave(step, sensor, outage)
        if self.presence[sensor].absence == "silent" and self._state.outages[outage] is None:
            self._state.outages[outage] = step.now
            self._review_outage(step, outage)
        else:
            self._end_if_over(step, outage)

    def _review_outage(self, step: Step, outage: str) -> None:
        # The network is back: a sensor that stays away for its own time has a fault of its own.
        if (back_since := self._state.outages[outage]) is not None:
            for name in list(self.members[outage]):
                if step.now >= (end := back_since + self._tracks[name].silent_after):
                    self._leave(step, name, outage)
                else:
                    self._expect(end)
        self._end_if_over(step, outage)

    def _end_if_over(self, step: Step, outage: str) -> None:
        if not any(self.in_outage(name) for name in self.members[outage]):
            for name in list(self.members[outage]):
                self._leave(step, name, outage)
            del self.members[outage], self._state.outages[outage]
            step.to_review.add(SITE)

    def _leave(self, step: Step, sensor: str, outage: str) -> None:
        self.members[outage].discard(sensor)
        self.presence[sensor].outage = None
        step.to_review.add(sensor)

    def part(self) -> Part:
        return Part(("silence",), self, SilenceState, by_sensor=("presence",))
