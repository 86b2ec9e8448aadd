"""The power spectrum of acceleration records."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

LONGEST_SEGMENT, MOST_SEGMENTS = 2048, 500


def spectral_density(records: Sequence[NDArray[Any]], rate_hz: float) -> NDArray[np.float64]:
    """Welch's estimate [frequencies, channels], from 0 to half the rate."""
    length = min(LONGEST_SEGMENT, 2 ** int(math.log2(max(map(len, records)))))
    taper = np.hanning(length)[:, None]
    segments = [
        record[start : start + length]
        for record in records
        for start in range(0, len(record) - length + 1, length // 2)
    ]
    segments = segments[:: math.ceil(len(segments) / MOST_SEGMENTS)]
    total = np.zeros((length // 2 + 1, segments[0].shape[1]))
    for segment in segments:
        centred = segment - segment.mean(axis=0, dtype=np.float64)
        total += np.abs(np.fft.rfft(centred * taper, axis=0)) ** 2
    return total * (2 / (len(segments) * rate_hz * float(np.sum(taper**2))))
