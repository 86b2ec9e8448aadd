"""`when = "acceleration"`: over a span, the speed rises so fast."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from daemon.monitor.conditions.fits import parabola
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.movement import MovementCondition
from daemon.monitor.conditions.span import SpanMeasure
from daemon.site import fields
from daemon.site.quantities import describe_duration
from daemon.site.sensors import Sensor

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

_SAG = 1 / 8  # of a parabola below its chord, in acceleration times span²


class Acceleration(MovementCondition):
    above: fields.Acceleration
    over: fields.Seconds

    def __str__(self) -> str:
        return f"acceleration ≥ {self.above} over {describe_duration(self.over)}"

    def delay_s(self, sensor: Sensor, references: Sequence[bytes]) -> float:
        return self.over

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track, self.over, spike=_SAG * self.above.amount * self.over**2)


class _Measure(SpanMeasure):
    fewest_points = 3

    def measure(self, time: float) -> float | None:
        times, positions = self._points(self._advance())
        if len(times) < self.fewest_points or -times[0] < self._over:
            return None
        velocity, acceleration = parabola(times, positions)
        # Ground that comes to rest bends its record too, but its speed was higher before.
        before = velocity + acceleration * times[0]
        gain = self._directed(velocity.tolist()) - max(self._directed(before.tolist()), 0.0)
        return gain / float(-times[0]) if math.isfinite(gain) else None

    def describe(self, value: float) -> str:
        return f"speeds up by {self._against_limit(value)}"
