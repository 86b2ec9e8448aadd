"""What a sensor measured, once it is out of its message."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LARGEST = 1e15
"""No measurement is larger, and sums of squares of anything smaller stay finite."""


class Sample(NamedTuple):
    time: float
    value: float


class Packet(NamedTuple):
    time: float
    """Of the first sample."""
    samples: NDArray[np.floating]
    """[samples, channels]"""
