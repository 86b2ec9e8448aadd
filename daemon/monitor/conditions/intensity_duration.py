"""`when = "intensity_duration"`: the rain over any span reaches a curve."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import PlainValidator

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.rain import RainCondition, RainMeasure
from daemon.site.quantities import describe_duration, describe_number, parse_amount, parse_duration

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

Curve = list[tuple[float, float]]
"""Seconds, and millimetres in that time."""

_EXAMPLE = '[["1 h", "30 mm"], ["100 h", "300 mm"]]'


def _curve(points: object) -> Curve:
    if not isinstance(points, list) or len(points) < 2:
        raise ValueError(f"give two or more points, like {_EXAMPLE}")
    curve = []
    for number, point in enumerate(points, start=1):
        try:
            if not isinstance(point, list) or len(point) != 2:
                raise ValueError(f"write a duration and a depth, like {_EXAMPLE}")
            seconds, depth = parse_duration(point[0]), parse_amount(point[1]).in_unit("mm")
            if not depth:
                raise ValueError(f"{point[1]!r} is no depth; give all the rain in that time")
        except ValueError as error:
            raise ValueError(f"point {number}: {error}") from None
        curve.append((seconds, depth))
    for number, (shorter, longer) in enumerate(pairwise(curve), start=2):
        if longer[0] <= shorter[0]:
            raise ValueError(f"point {number}: the durations must rise from point to point")
        if longer[1] < shorter[1]:
            raise ValueError(f"point {number}: the depth falls; give totals, not intensities")
    return curve


class IntensityDuration(RainCondition):
    curve: Annotated[Curve, PlainValidator(_curve)]

    def __str__(self) -> str:
        points = (f"{depth:g} mm in {describe_duration(seconds)}" for seconds, depth in self.curve)
        return f"rain ≥ the curve through {', '.join(points)}"

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track)


class _Measure(RainMeasure):
    """In per cent of the curve, at the span where the rain comes nearest to it."""

    threshold = 100.0

    def __init__(self, condition: IntensityDuration, track: "ScalarTrack") -> None:
        super().__init__(track, condition.curve[-1][0], "mm")
        self.release_below = self.threshold * (1 - condition.deadband)
        self._shortest_s = condition.curve[0][0]
        self._log_seconds, self._log_depths = np.log(condition.curve).T

    def measure(self, time: float) -> float | None:
        self._advance()
        percent = round(self._worst(time)[0], 9)
        known = self._is_known(time - self._longest_s)
        return percent if percent >= self.threshold or known else None

    def _worst(self, time: float) -> tuple[float, float, float]:
        """Per cent, seconds and millimetres. A span that begins dry is never the worst."""
        since = time - self._longest_s
        falls = [f for f in reversed(self.state.falls) if f.start >= since or self._is_timed(f)]
        if not falls:
            return 0.0, self._shortest_s, 0.0
        depths = np.cumsum([fall.amount for fall in falls])
        spans = np.clip([time - fall.start for fall in falls], self._shortest_s, self._longest_s)
        shares = depths / np.exp(np.interp(np.log(spans), self._log_seconds, self._log_depths))
        worst = int(np.argmax(shares))
        return 100 * float(shares[worst]), float(spans[worst]), float(depths[worst])

    def describe(self, value: float) -> str:
        recent = self.state.recent
        percent, seconds, depth = self._worst(recent[-1][0] if recent else -math.inf)
        if percent < self.threshold:
            return f"has had {value:.0f} % of the rain on the curve"
        limit, span = describe_number(100 * depth / percent), describe_duration(seconds)
        return f"has had {describe_number(depth)} mm of rain in {span} (limit {limit} mm)"
