"""`when = "velocity"`: the speed over a span reaches a limit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from daemon.monitor.conditions.fits import Floats, robust_slopes, slope_error
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.movement import MovementCondition
from daemon.monitor.conditions.span import SpanMeasure
from daemon.site.fields import Rate, Seconds
from daemon.site.quantities import describe_duration
from daemon.site.sensors import Sensor
from sensors.readings import count_leading

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

_FEWEST_FOR_PART_OF_A_SPAN, _ERRORS_IN_HAND = 5, 3


class Velocity(MovementCondition):
    above: Rate
    over: Seconds
    fit: Literal["ends", "robust"] = "ends"

    def __str__(self) -> str:
        robust = "robust " * (self.fit == "robust")
        return f"{robust}velocity ≥ {self.above} over {describe_duration(self.over)}"

    def delay_s(self, sensor: Sensor, references: Sequence[bytes]) -> float:
        return self.over

    def why_never(self, name: str, sensor: Sensor) -> str | None:
        return self._beyond_reach(name, sensor, self.over)

    def measure(self, track: "ScalarTrack") -> Measure:
        spike = self.above.amount * (1 - self.deadband) * self.over
        return (_Robust if self.fit == "robust" else _FromEnds)(self, track, self.over, spike)


class _FromEnds(SpanMeasure):
    """Part of a span, at the start or after a gap, can prove the limit passed but not kept."""

    def measure(self, time: float) -> float | None:
        raw, past = self._advance(), self.state.past
        span = time - past[0].time
        velocity = self._directed(self._movement(past[0], raw)) / max(span, self._over)
        if self._begins_with_a_gap:
            velocity = max(velocity, self._directed(self._movement(past[1], raw)) / self._over)
        return velocity if span >= self._over or velocity >= self.threshold else None

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        past, recent, value_of = self.state.past, self.state.recent, self._track.scale.value
        if not (recent and recent[-1].time == self._track.time):
            return 0
        kept = self._thinned(times)
        starts = np.append([each.time for each in past], times[kept])
        levels = np.append([value_of(each) for each in past], values[kept])
        below = self._are_under(np.diff(values, prepend=value_of(recent[-1])), self._spike / 2)
        # Where the span begins, and its neighbours, which a gap or rounding may choose.
        beginning = starts.searchsorted(times - self._over, "right") - 1
        latest = starts.searchsorted(times, "right") - 1
        for shift in (-1, 0, 1, 2):
            start = np.minimum(np.maximum(beginning + shift, 0), latest)
            span = np.maximum(times - starts[start], self._over)
            below &= self._are_under(values - levels[start], self.threshold * span)
        return count_leading(below)

    def describe(self, value: float) -> str:
        return f"moves at {self._against_limit(value)}" + self._towards(
            next(iter(self.state.past), None)
        )


class _Robust(_FromEnds):
    def measure(self, time: float) -> float | None:
        times, positions = self._points(self._advance())
        is_whole, gap = -times[0] >= self._over, self._begins_with_a_gap
        proven = (
            self._proven(times[int(gap) :], positions[int(gap) :]) if gap or not is_whole else 0
        )
        if proven >= self.threshold:
            return proven
        return self._directed(robust_slopes(times, positions).tolist()) if is_whole else None

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        return 0  # a median has no bound that is much cheaper than itself

    def _proven(self, times: Floats, positions: Floats) -> float:
        """The speed over a whole span that these readings show beyond their own scatter."""
        if len(times) < _FEWEST_FOR_PART_OF_A_SPAN:
            return 0.0
        slopes = robust_slopes(times, positions)
        doubt = _ERRORS_IN_HAND * self._size(slope_error(times, positions, slopes).tolist())
        return (self._directed(slopes.tolist()) - doubt) * float(-times[0]) / self._over
