"""A record of any length in a fixed number of bins: recent readings singly, old ones pooled.

A bin keeps the running sums of a straight-line fit to its readings. Bins stay narrow beside
their age, and a failure curve bends only on the scale of that age, so fits lose next to nothing.
"""

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, kernel
from estimators.stored import check_shape

CAPACITY = 128

# A bin's columns: its count, mean time and value, centred sums of products, and time span.
COUNT, TIME, VALUE, TIME_TIME, TIME_VALUE, VALUE_VALUE, FIRST, LAST = range(8)
COLUMNS = 8

# Evenly spaced readings tie exactly; a margin keeps rounding from picking the winner.
_CLEARLY_LESS = 0.99687


class HistoryState(Struct):
    bins: Floats

    def __post_init__(self) -> None:
        check_shape("bins", self.bins, min(len(self.bins), CAPACITY), COLUMNS)


class History:
    def __init__(self) -> None:
        self._rows = np.zeros((CAPACITY + 1, COLUMNS))
        self._size = 0

    @property
    def bins(self) -> Floats:
        """[bins, COLUMNS], oldest first. A view, good until the next change."""
        return self._rows[: self._size]

    def add(self, time: float, value: float) -> None:
        self._size = _append(self._rows, self._size, time, value)

    def keep_last(self, readings: int) -> None:
        """Drop the oldest bins, as far as that leaves this many readings."""
        newer = np.cumsum(self.bins[::-1, COUNT])
        kept = self.bins[-int(newer.searchsorted(readings)) - 1 :]
        self._size = len(kept)
        self._rows[: self._size] = kept

    def state(self) -> HistoryState:
        return HistoryState(self.bins)

    def restore(self, state: HistoryState) -> None:
        self._size = len(state.bins)
        self._rows[: self._size] = state.bins


def unpooled(times: Floats, values: Floats) -> Floats:
    """[readings, COLUMNS]: one bin for each reading."""
    bins = np.zeros((len(times), COLUMNS))
    bins[:, COUNT] = 1
    bins[:, TIME] = bins[:, FIRST] = bins[:, LAST] = times
    bins[:, VALUE] = values
    return bins


@kernel
def absorb(total: Floats, other: Floats) -> None:
    """Pool the bin `other` into the bin `total`."""
    count = total[COUNT] + other[COUNT]
    share = other[COUNT] / count
    weight = total[COUNT] * share
    later, higher = other[TIME] - total[TIME], other[VALUE] - total[VALUE]
    total[COUNT] = count
    total[TIME] += share * later
    total[VALUE] += share * higher
    total[TIME_TIME] += other[TIME_TIME] + weight * later * later
    total[TIME_VALUE] += other[TIME_VALUE] + weight * later * higher
    total[VALUE_VALUE] += other[VALUE_VALUE] + weight * higher * higher
    total[FIRST] = min(total[FIRST], other[FIRST])
    total[LAST] = max(total[LAST], other[LAST])


@kernel
def pooled(bins: Floats) -> Floats:
    """[COLUMNS]: all the bins as one."""
    total: Floats = bins[0].copy()
    for index in range(1, len(bins)):
        absorb(total, bins[index])
    return total


@kernel
def _append(rows: Floats, size: int, time: float, value: float) -> int:
    """Add a bin; when full, pool the neighbours that are narrowest for their age."""
    rows[size] = 0.0
    rows[size, COUNT] = 1.0
    rows[size, TIME] = rows[size, FIRST] = rows[size, LAST] = time
    rows[size, VALUE] = value
    if size < CAPACITY:
        return size + 1
    chosen, narrowest = 0, np.inf
    for index in range(size - 1):
        width = (rows[index + 1, LAST] - rows[index, FIRST]) / (time - rows[index + 1, LAST])
        if width < _CLEARLY_LESS * narrowest:
            chosen, narrowest = index, width
    absorb(rows[chosen], rows[chosen + 1])
    for index in range(chosen + 1, size):
        for column in range(COLUMNS):
            rows[index, column] = rows[index + 1, column]
    return size
