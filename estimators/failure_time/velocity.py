"""The present velocity, and the inverse-velocity forecast that engineers check against."""

import numpy as np

from estimators.failure_time.compiled import Floats, kernel
from estimators.failure_time.history import (
    COUNT,
    LAST,
    TIME,
    TIME_TIME,
    TIME_VALUE,
    VALUE,
    VALUE_VALUE,
    absorb,
)

_FEWEST_READINGS = 5
_STANDARD_ERRORS = 9.7
_JUMP = 20.3
_INCREMENTS = 10


@kernel
def recent_velocity(bins: Floats) -> float:
    """The slope of the fewest recent readings that show one clearly, or else of them all."""
    # A line through a jump fits so badly that it would pass for no movement at all.
    steps = bins[-_INCREMENTS:, VALUE][1:] - bins[-_INCREMENTS:, VALUE][:-1]
    if abs(steps[-1]) > _JUMP * np.median(np.abs(steps[:-1])) > 0:
        return float(steps[-1] / (bins[-1, TIME] - bins[-2, TIME]))
    recent = bins[-1].copy()
    for index in range(len(bins) - 2, -1, -1):
        absorb(recent, bins[index])
        explained = recent[TIME_VALUE] ** 2 / recent[TIME_TIME]
        variance = (recent[VALUE_VALUE] - explained) / (recent[COUNT] - 2)
        if recent[COUNT] >= _FEWEST_READINGS and explained > _STANDARD_ERRORS**2 * variance:
            break
    return float(recent[TIME_VALUE] / recent[TIME_TIME])


@kernel
def inverse_velocity_t_f(bins: Floats, start: float) -> float:
    """Where a line through ten inverse velocities since `start` meets zero; NaN if it rises.

    Zhang and Li's Eq. 4: 1/v = 1/v₀ − γ (t − t₀).
    """
    now = bins[-1, LAST]
    edges = np.linspace(max(start, bins[0, TIME]), now, _INCREMENTS + 1)
    values = np.interp(edges, bins[:, TIME], bins[:, VALUE])
    steps = (values[1:] - values[:-1]) / (values[-1] - values[0])
    # A step of mere rounding error would outweigh all the others once inverted.
    moving = steps > 1e-6
    if moving.sum() < 3:
        return np.nan
    times, slowness = ((edges[1:] + edges[:-1]) / 2 - now)[moving], 1 / steps[moving]
    centred = times - times.mean()
    slope = (centred * slowness).sum() / (centred * centred).sum()
    return float(now + times.mean() - slowness.mean() / slope) if slope < 0 else np.nan
