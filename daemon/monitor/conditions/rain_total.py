"""`when = "total"`: the rain in a span reaches a limit."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.rain import RainCondition, RainMeasure
from daemon.site.fields import Amount, Seconds
from daemon.site.quantities import describe_duration, describe_number
from daemon.site.sensors import Sensor

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack


class RainTotal(RainCondition):
    above: Amount
    over: Seconds

    def __str__(self) -> str:
        return f"rain ≥ {self.above} in {describe_duration(self.over)}"

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        if not self.above.in_unit("mm"):
            raise ValueError(f'above: {self.above} is no depth of rain; write it like "50 mm"')
        super().check(asset, of_asset)

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track)


class _Measure(RainMeasure):
    def __init__(self, condition: RainTotal, track: "ScalarTrack") -> None:
        super().__init__(track, condition.over, condition.above.unit)
        self.threshold = condition.above.amount
        self.release_below = self.threshold * (1 - condition.deadband)

    def measure(self, time: float) -> float | None:
        self._advance()
        since = time - self._longest_s
        within = (f for f in self.state.falls if f.start >= since or self._is_timed(f))
        total = round(math.fsum(fall.amount for fall in within), 9)
        return total if total >= self.threshold or self._is_known(since) else None

    def describe(self, value: float) -> str:
        span, limit = describe_duration(self._longest_s), f"{self.threshold:g} {self._unit}"
        return f"has had {describe_number(value)} {self._unit} of rain in {span} (limit {limit})"
