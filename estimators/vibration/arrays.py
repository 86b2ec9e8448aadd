"""The array types of this package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]


def symmetric(matrix: Floats) -> Floats:
    """Without the skew that rounding leaves, for which a stored covariance would be refused."""
    return (matrix + matrix.T) / 2
