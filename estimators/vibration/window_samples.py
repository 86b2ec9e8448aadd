"""The samples of the open window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.archive import LARGEST
from estimators.vibration.arrays import Floats


class WindowSamples:
    """Taking a packet is one copy into memory that serves window after window."""

    def __init__(self, channels: int) -> None:
        self._rows = np.empty((0, channels))
        self.count = 0

    def extend(self, samples: NDArray[Any]) -> None:
        start, end = self.count, self.count + len(samples)
        if end > len(self._rows):
            held, self._rows = self._rows[:start], np.empty((end + end // 4, self._rows.shape[1]))
            self._rows[:start] = held
        self._rows[start:end] = samples
        self.count = end

    def mark_gap(self) -> None:
        self.extend(np.full((1, self._rows.shape[1]), np.nan))

    def clear(self) -> None:
        self.count = 0

    def read(self, start: int = 0) -> Floats:
        """A view, with NaN for whatever is not finite, and bounded so that no product overflows."""
        rows = self._rows[start : self.count]
        if rows.size and not -LARGEST <= rows.min() <= rows.max() <= LARGEST:
            rows[np.isinf(rows)] = np.nan
            np.clip(rows, -LARGEST, LARGEST, out=rows)
        return rows


def keep_working_memory(values: int) -> None:
    """For the tests of windows with so many values, which need some 30 bytes for each.

    glibc returns free memory to the system once it is twice the largest block ever freed. Without
    this one, each window would fault all its pages in anew, which takes a fifth of its time.
    """
    np.empty(min(32 * values, 16 << 20), np.uint8)
