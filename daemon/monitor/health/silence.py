"""Which sensors are heard from, by the gateway's clock. Silence is never read as safety."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import msgspec
from msgspec import Struct

from daemon.monitor.events import Step

Absence = Literal["silent", "stale"]

# So many sensors falling silent together, and half of all, are one outage of the network.
_FEWEST_IN_AN_OUTAGE = 3


class _Presence(Struct):
    awaited_since: float = math.inf
    heard_at: float | None = None
    fresh_at: float | None = None
    """When it last sent a reading that was both new and recent."""


class _State(Struct):
    presence: dict[str, _Presence] = {}
    absent: dict[str, Absence] = {}
    outage: list[str] = []
    recovering_since: float | None = None


class Silence:
    settings = ()

    def __init__(self, patience_s: Mapping[str, float]) -> None:
        self._patience_s = patience_s
        self._state = _State(presence={name: _Presence() for name in patience_s})
        self.next_deadline = math.inf

    @property
    def absent(self) -> Mapping[str, Absence]:
        return self._state.absent

    @property
    def outage(self) -> list[str]:
        """The silent sensors for which the network is blamed."""
        return self._state.outage

    def heard_at(self, sensor: str) -> float | None:
        return self._state.presence[sensor].heard_at

    def start(self, step: Step, was_listening: bool) -> None:
        """A sensor gets its full time from now, unless it was already being awaited."""
        for presence in self._state.presence.values():
            if not was_listening or presence.awaited_since == math.inf:
                presence.awaited_since = step.now
                # Times from before a boot with a wrong clock would put the deadlines off for years.
                presence.heard_at = presence.heard_at and min(presence.heard_at, step.now)
                presence.fresh_at = presence.fresh_at and min(presence.fresh_at, step.now)
        self.review(step)

    def hear(self, step: Step, sensor: str, age: float | None) -> None:
        """`age` is that of the reading, or None if it is no newer than the last."""
        presence = self._state.presence[sensor]
        presence.heard_at = step.now
        fresh = age is not None and age <= self._patience_s[sensor]
        if fresh:
            presence.fresh_at = step.now
        absence = self._state.absent.get(sensor)
        if absence == "silent" or (absence and fresh):
            del self._state.absent[sensor]
            step.health_changed = True
            self.review(step)

    def shift(self, seconds: float) -> None:
        """The clock jumped, and no time passed."""
        state = self._state
        for seen in state.presence.values():
            seen.awaited_since += seconds
            seen.heard_at = None if seen.heard_at is None else seen.heard_at + seconds
            seen.fresh_at = None if seen.fresh_at is None else seen.fresh_at + seconds
        if state.recovering_since is not None:
            state.recovering_since += seconds
        self.next_deadline += seconds

    def review(self, step: Step) -> None:
        state = self._state
        deadlines, fell_silent = [], []
        for name, presence in state.presence.items():
            if state.absent.get(name) == "silent":
                continue
            silent_at = self._deadline(name, presence.heard_at)
            stale_at = self._deadline(name, presence.fresh_at)
            if step.now >= silent_at:
                fell_silent.append(name)
                state.absent[name], step.health_changed = "silent", True
            elif step.now >= stale_at and name not in state.absent:
                state.absent[name], step.health_changed = "stale", True
            deadlines += [silent_at, stale_at]
        deadlines += self._review_outage(step, fell_silent)
        self.next_deadline = min((end for end in deadlines if end > step.now), default=math.inf)

    def _deadline(self, sensor: str, last: float | None, share: float = 1.0) -> float:
        since = self._state.presence[sensor].awaited_since
        return (since if last is None else max(last, since)) + share * self._patience_s[sensor]

    def _review_outage(self, step: Step, fell_silent: list[str]) -> list[float]:
        state, before = self._state, len(self._state.outage)
        state.outage = [name for name in state.outage if state.absent.get(name) == "silent"]
        if len(state.outage) < before and state.recovering_since is None:
            state.recovering_since = step.now
        if fell_silent and self._many_are_overdue(step.now):
            state.outage += fell_silent
            state.recovering_since = None
        if not state.outage or state.recovering_since is None:
            state.recovering_since = None
            return []
        # The network is back: a sensor that stays away for its own time has a fault of its own.
        ends = {name: state.recovering_since + self._patience_s[name] for name in state.outage}
        state.outage = [name for name, end in ends.items() if step.now < end]
        step.health_changed |= len(state.outage) < len(ends)
        return list(ends.values())

    def _many_are_overdue(self, now: float) -> bool:
        presence = self._state.presence
        overdue = sum(
            name in self._state.absent or now >= self._deadline(name, seen.heard_at, share=0.5)
            for name, seen in presence.items()
        )
        return overdue >= max(_FEWEST_IN_AN_OUTAGE, len(presence) / 2)

    def snapshot(self) -> dict[str, Any]:
        return {"state": msgspec.to_builtins(self._state), "next_deadline": self.next_deadline}

    def restore(self, snapshot: dict[str, Any]) -> None:
        state, known = msgspec.convert(snapshot["state"], _State), self._patience_s
        state.presence = {name: state.presence.get(name, _Presence()) for name in known}
        state.absent = {name: why for name, why in state.absent.items() if name in known}
        state.outage = [name for name in state.outage if name in known]
        self._state, self.next_deadline = state, snapshot["next_deadline"]
