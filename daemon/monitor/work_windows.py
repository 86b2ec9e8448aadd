"""When an asset is being blasted or worked on: by the site's schedule, or by an operator's word."""

import math

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan
from sensors.readings import Floats

_WINDOWS_KEPT = 20


class Declared(Struct):
    since: float = math.inf
    until: float = -math.inf
    before: list[tuple[float, float]] = []
    """The last few, for readings that come late."""


class WorkWindows:
    def __init__(self, asset: str, plan: Plan) -> None:
        self._asset, self._zone, self.state = asset, plan.zone, Declared()
        self._scheduled = [each for each in plan.windows if asset in (each.assets or [asset])]

    def declare(self, now: float, until: float) -> None:
        state = self.state
        if not state.since <= now <= state.until:
            ended = [(state.since, state.until)] * (state.since < now)
            state.before, state.since = [*state.before, *ended][-_WINDOWS_KEPT:], now
        state.until = until

    def end_after(self, time: float) -> float | None:
        """When the window ends that is open at this time, if one is."""
        state = self.state
        declared = state.until if state.since <= time <= state.until else None
        if state.before and time < state.since:
            declared = next((end for start, end in state.before if start <= time <= end), None)
        if not self._scheduled:
            return declared
        ends = (declared, *(each.end_after(time, self._zone) for each in self._scheduled))
        return max((end for end in ends if end is not None), default=None)

    def count_before(self, times: Floats) -> int:
        """How many of these times come before the first at which a window is open."""
        if not self._scheduled and self.state.until < times[0]:
            return len(times)
        open_at = (n for n, time in enumerate(times.tolist()) if self.end_after(time) is not None)
        return next(open_at, len(times))

    def part(self) -> Part:
        return Part(("asset", self._asset, "window"), self, Declared)
