"""When an asset is being blasted or worked on: by the site's schedule, or by an operator's word."""

import math

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan


class Declared(Struct):
    since: float = math.inf
    until: float = -math.inf


class WorkWindows:
    def __init__(self, asset: str, plan: Plan) -> None:
        self._asset, self._zone, self.state = asset, plan.zone, Declared()
        self._scheduled = [each for each in plan.windows if asset in (each.assets or [asset])]

    def declare(self, now: float, until: float) -> None:
        is_open = self.state.since <= now <= self.state.until
        self.state = Declared(self.state.since if is_open else now, until)

    def end_after(self, time: float) -> float | None:
        """When the window ends that is open at this time, if one is."""
        declared = self.state.until if self.state.since <= time <= self.state.until else None
        if not self._scheduled:
            return declared
        ends = (declared, *(each.end_after(time, self._zone) for each in self._scheduled))
        return max((end for end in ends if end is not None), default=None)

    def part(self) -> Part:
        return Part(("asset", self._asset, "window"), self, Declared)
