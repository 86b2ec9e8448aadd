"""Whether the gateway's clock can be believed. While it cannot, the sensors' clocks are."""

import math

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import SITE, Step

EARLIEST_S = 1_767_225_600.0  # 2026, before which no gateway ran this


class ClockState(Struct):
    too_early: bool = False
    outvoted: bool = False
    agreed: bool = False
    """Some reading has matched the clock since it started or jumped."""
    ahead_since: float | None = None
    jump: float | None = None
    """Of a clock that was trusted until then."""


class ClockWatch:
    def __init__(self, tolerance_s: float) -> None:
        """An infinite tolerance is for logs and drills, which have no gateway's clock."""
        self._tolerance_s = tolerance_s
        self.state = ClockState()

    @property
    def trusted(self) -> bool:
        return not (self.state.too_early or self.state.outvoted)

    def latest_time(self, now: float) -> float:
        """A reading dated later than this is from the future."""
        return now + self._tolerance_s if self.trusted else math.inf

    def start(self, step: Step, jump: float | None = None) -> None:
        """After a boot or a jump, the clock has to prove itself again."""
        was_trusted = self.trusted
        self.state = ClockState(jump=jump if was_trusted and self.state.agreed else None)
        self.look(step)
        step.to_review.add(SITE)

    def look(self, step: Step) -> None:
        too_early = step.now < EARLIEST_S and self._tolerance_s < math.inf
        if too_early != self.state.too_early:
            step.to_review.add(SITE)
        self.state.too_early = too_early

    def compare(self, step: Step, time: float) -> None:
        """With the newest time in a message."""
        state, lead = self.state, time - step.now
        if state.agreed:
            return
        was_outvoted = state.outvoted
        if abs(lead) <= self._tolerance_s:
            state.agreed, state.outvoted = True, False
        elif state.jump is not None and abs(lead + state.jump) <= self._tolerance_s:
            state.outvoted = True  # the sensor still keeps the time from before the jump
        elif lead > 0:
            # A gateway without a battery wakes up at the time at which it lost power.
            state.ahead_since = step.now if state.ahead_since is None else state.ahead_since
            state.outvoted |= step.now - state.ahead_since >= self._tolerance_s
        if was_outvoted != state.outvoted:
            step.to_review.add(SITE)

    def part(self) -> Part:
        return Part(("clock",), self, ClockState)
