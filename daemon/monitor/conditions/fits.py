"""Lines through a span's readings. Times are [n], and positions [n, axes]."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_SD_PER_MAD = 1.4826


def robust_slopes(times: Floats, positions: Floats) -> Floats:
    """The median of the slopes between all pairs, each weighted by its length in time.

    The weights keep the short, noisy pairs on one side of a gap from deciding.
    """
    earlier, later = _pairs(len(times))
    lengths = times.take(later) - times.take(earlier)
    medians = np.empty(positions.shape[1])
    for axis, along in enumerate(positions.T):
        slopes = (along.take(later) - along.take(earlier)) / lengths
        order = slopes.argsort()
        weights = lengths.take(order).cumsum()
        medians[axis] = slopes[order[weights.searchsorted(weights[-1] / 2)]]
    return medians


@cache
def _pairs(count: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(count, 1)


def slope_error(times: Floats, positions: Floats, slopes: Floats) -> Floats:
    """Its standard error on each axis, from the scatter about the line."""
    residuals = positions - times[:, None] * slopes
    scatter = _SD_PER_MAD * np.median(np.abs(residuals - np.median(residuals, axis=0)), axis=0)
    error: Floats = scatter / np.sqrt(np.sum((times - times.mean()) ** 2))
    return error


def parabola(times: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """By least squares: the velocity at time 0, and the acceleration."""
    scale = float(np.ptp(times))
    _, linear, square = np.polynomial.polynomial.polyfit(times / scale, positions, 2)
    return linear / scale, 2 * square / scale**2
