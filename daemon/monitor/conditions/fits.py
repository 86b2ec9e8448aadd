"""Lines through a span's readings. Times are [n], and positions [n, axes]."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_SD_PER_MAD = 1.4826


def robust_slopes(times: Floats, positions: Floats) -> Floats:
    """The median of the slopes between all pairs, each weighted by its length in time.

    The weights keep the short, noisy pairs on one side of a gap from deciding.
    """
    earlier, later = np.triu_indices(len(times), 1)
    lengths = times[later] - times[earlier]
    slopes = (positions[later] - positions[earlier]) / lengths[:, None]
    order = np.argsort(slopes, axis=0)
    middle = (np.cumsum(lengths[order], axis=0) < lengths.sum() / 2).sum(axis=0)
    axes = np.arange(positions.shape[1])
    medians: Floats = slopes[order[middle, axes], axes]
    return medians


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
