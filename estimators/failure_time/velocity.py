"""The present velocity, and the inverse-velocity forecast that engineers check against."""

import numpy as np

from estimators.failure_time.compiled import Floats, kernel, median, subroutine
from estimators.failure_time.history import LAST, TIME, VALUE, bin_at, joined

_FEWEST_READINGS = 5
_STANDARD_ERRORS = 9.7
_JUMP = 20.3
_INCREMENTS = 10


@subroutine
def recent_slope(bins: Floats) -> float:
    """The slope of the fewest recent readings that show one clearly, or else of them all."""
    # A line through a jump fits so badly that it would pass for no movement at all.
    last, steps = len(bins) - 1, np.empty(min(len(bins), _INCREMENTS) - 2)
    for index in range(len(steps)):
        steps[index] = abs(bins[last - index - 1, VALUE] - bins[last - index - 2, VALUE])
    step = bins[last, VALUE] - bins[last - 1, VALUE]
    if abs(step) > _JUMP * median(steps) > 0:
        return float(step / (bins[last, TIME] - bins[last - 1, TIME]))
    recent = bin_at(bins, last)
    for index in range(last - 1, -1, -1):
        recent = joined(recent, bin_at(bins, index))
        explained = recent.time_value**2 / recent.time_time
        variance = (recent.value_value - explained) / (recent.readings - 2)
        if recent.readings >= _FEWEST_READINGS and explained > _STANDARD_ERRORS**2 * variance:
            break
    return recent.time_value / recent.time_time


recent_velocity = kernel(recent_slope)


@kernel
def inverse_velocity_t_f(bins: Floats, start: float) -> float:
    """Where a line through ten inverse velocities since `start` meets zero; NaN if it rises.

    Zhang and Li's Eq. 4: 1/v = 1/v₀ − γ (t − t₀).
    """
    now, start = bins[-1, LAST], max(start, bins[0, TIME])
    moved = _value_at(bins, now) - _value_at(bins, start)
    times, slowness = np.empty(_INCREMENTS), np.empty(_INCREMENTS)
    count, sum_of_times, sum_of_slowness, since = 0, 0.0, 0.0, start
    for index in range(1, _INCREMENTS + 1):
        until = start + index * ((now - start) / _INCREMENTS) if index < _INCREMENTS else now
        step = (_value_at(bins, until) - _value_at(bins, since)) / moved
        # A step of mere rounding error would outweigh all the others once inverted.
        if step > 1e-6:
            times[count], slowness[count] = (until + since) / 2 - now, 1 / step
            sum_of_times += times[count]
            sum_of_slowness += slowness[count]
            count += 1
        since = until
    mean_time, product, square = sum_of_times / count, 0.0, 0.0
    for index in range(count):
        product += (times[index] - mean_time) * slowness[index]
        square += (times[index] - mean_time) ** 2
    slope = product / square
    return now + mean_time - sum_of_slowness / count / slope if count >= 3 and slope < 0 else np.nan


@subroutine
def _value_at(bins: Floats, time: float) -> float:
    """On a line between the bins' means, and level after the last."""
    index = len(bins) - 1
    while index > 0 and bins[index, TIME] > time:
        index -= 1
    before, after = bin_at(bins, index), bin_at(bins, min(index + 1, len(bins) - 1))
    if after.time == before.time:
        return before.value
    slope = (after.value - before.value) / (after.time - before.time)
    return slope * (time - before.time) + before.value
