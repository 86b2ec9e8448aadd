"""What a sensor measured, once it is out of its message."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LARGEST = 1e15
"""No measurement is larger, and sums of squares of anything smaller stay finite."""

LOGGER_CODES = frozenset({-6999.0, -7999.0, 7999.0, -9999.0, -99999.0, -999999.0, -2147483648.0})
"""What loggers write for a failed measurement."""


class Sample(NamedTuple):
    time: float
    value: float


class Packet(NamedTuple):
    time: float
    """Of the first sample."""
    samples: NDArray[np.floating]
    """[samples, channels]"""
