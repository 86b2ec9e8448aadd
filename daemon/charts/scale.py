"""An axis fitted to its data: from a value to its share of the way along."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daemon.charts import ticks
from daemon.charts.model import Axis

Floats = NDArray[np.float64]

_MOST_DECADES = 12
_FAR = 1e9  # frames away; it stands for infinity
_LARGEST = 1e150


@dataclass(frozen=True)
class Scale:
    axis: Axis
    low: float
    high: float
    marked: ticks.Ticks

    def share(self, values: ArrayLike) -> Floats:
        """0 and 1 at the ends of the axis, and beyond them for what lies outside."""
        at, low, high = np.asarray(values, float), self.low, self.high
        if self.axis.logarithmic:
            at, low, high = np.log10(np.maximum(at, 1e-300)), math.log10(low), math.log10(high)
        with np.errstate(over="ignore"):
            shares: Floats = np.clip((at - low) / (high - low), -_FAR, _FAR)
        return 1 - shares if self.axis.downwards else shares

    @property
    def ticks(self) -> ticks.Ticks:
        """Shares and labels."""
        placed = ((float(self.share(value)), label) for value, label in self.marked)
        return [(share, label) for share, label in placed if -1e-6 <= share <= 1 + 1e-6]


def fit(axis: Axis, values: Floats) -> Scale:
    values = np.append(values, axis.includes)
    values = values[(np.abs(values) < _LARGEST) & ((values > 0) | (not axis.logarithmic))]
    least, most = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    least = least if axis.low is None else axis.low
    most = max(least, most if axis.high is None else axis.high)
    low, high, marked = (_logarithmic if axis.logarithmic else _linear)(axis, least, most)
    return Scale(axis, low, high, list(axis.ticks.items()) if axis.ticks else marked)


def _linear(axis: Axis, low: float, high: float) -> tuple[float, float, ticks.Ticks]:
    if high - low <= 1e-13 * max(abs(low), abs(high), 1e-200):
        room = 0.5 if axis.kind == "time" or not low else abs(low) / 20
        return _linear(axis, low - room * bool(low and axis.low is None), high + room)
    if axis.kind == "time":
        return low, high, ticks.time_ticks(low, high, axis.wording)
    step = ticks.round_step(high - low)
    if axis.low is None:
        low = math.floor(low / step + 1e-9) * step
    if axis.high is None:
        high = math.ceil(high / step - 1e-9) * step
    if _is_clock_time(axis):
        return low, high, ticks.duration_ticks(low, high)
    return low, high, ticks.number_ticks(low, high, step)


def _logarithmic(axis: Axis, least: float, most: float) -> tuple[float, float, ticks.Ticks]:
    if _is_clock_time(axis) and len(marked := ticks.round_durations(least, most * 1.001)) > 1:
        return axis.low or min(least, marked[0][0]), axis.high or max(most, marked[-1][0]), marked
    high = axis.high or 10.0 ** (math.floor(math.log10(most)) + 1)
    low = axis.low or max(10.0 ** math.floor(math.log10(least)), high / 10**_MOST_DECADES)
    high = high if high > low else 10 * low
    return low, high, ticks.decade_ticks(low, high)


def _is_clock_time(axis: Axis) -> bool:
    return axis.kind == "duration" and axis.wording.axis.unit != "cycles"
