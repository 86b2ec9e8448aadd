"""The array types of this package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]


def symmetric(matrix: Floats) -> Floats:
    """Without the skew that rounding leaves, for which a stored covariance would be refused."""
    return (matrix + matrix.T) / 2


def median(values: Floats) -> float:
    """Of finite values. On a short array, `np.median` spends most of its time on checks."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
