"""A record of any length in a fixed number of bins: recent readings singly, old ones pooled.

A bin keeps the running sums of a straight-line fit to its readings. Bins stay narrow beside
their age, and a failure curve bends only on the scale of that age, so fits lose next to nothing.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, kernel, subroutine
from estimators.stored import check_shape

CAPACITY = 128

# A bin's columns, in the order of `Bin`.
COUNT, TIME, VALUE, TIME_TIME, TIME_VALUE, VALUE_VALUE, FIRST, LAST = range(8)
COLUMNS = 8

# Evenly spaced readings tie exactly; a margin keeps rounding from picking the winner.
_CLEARLY_LESS = 0.99687


class Bin(NamedTuple):
    """The count of its readings, their mean time and value, centred sums of products, and span."""

    readings: float
    time: float
    value: float
    time_time: float
    time_value: float
    value_value: float
    first: float
    last: float


class HistoryState(Struct):
    bins: Floats

    def __post_init__(self) -> None:
        check_shape("bins", self.bins, min(len(self.bins), CAPACITY), COLUMNS)


class History:
    def __init__(self) -> None:
        self.rows = np.zeros((CAPACITY + 1, COLUMNS))
        self.size = 0

    @property
    def bins(self) -> Floats:
        """[bins, COLUMNS], oldest first. A view, good until the next change."""
        return self.rows[: self.size]

    def add(self, time: float, value: float) -> None:
        self.size = _append(self.rows, self.size, time, value)

    def keep_last(self, readings: int) -> None:
        """Drop the oldest bins, as far as that leaves this many readings."""
        newer = np.cumsum(self.bins[::-1, COUNT])
        kept = self.bins[-int(newer.searchsorted(readings)) - 1 :]
        self.size = len(kept)
        self.rows[: self.size] = kept

    def state(self) -> HistoryState:
        return HistoryState(self.bins)

    def restore(self, state: HistoryState) -> None:
        self.size = len(state.bins)
        self.rows[: self.size] = state.bins


def unpooled(times: Floats, values: Floats) -> Floats:
    """[readings, COLUMNS]: one bin for each reading."""
    bins = np.zeros((len(times), COLUMNS))
    bins[:, COUNT] = 1
    bins[:, TIME] = bins[:, FIRST] = bins[:, LAST] = times
    bins[:, VALUE] = values
    return bins


@inlined
def bin_at(bins: Floats, index: int) -> Bin:
    row = bins[index]
    return Bin(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inlined
def joined(a: Bin, b: Bin) -> Bin:
    count = a.readings + b.readings
    share = b.readings / count
    weight = a.readings * share
    later, higher = b.time - a.time, b.value - a.value
    return Bin(
        count,
        a.time + share * later,
        a.value + share * higher,
        a.time_time + (b.time_time + weight * later * later),
        a.time_value + (b.time_value + weight * later * higher),
        a.value_value + (b.value_value + weight * higher * higher),
        min(a.first, b.first),
        max(a.last, b.last),
    )


@kernel
def pooled(bins: Floats) -> Bin:
    """All the bins as one."""
    total = bin_at(bins, 0)
    for index in range(1, len(bins)):
        total = joined(total, bin_at(bins, index))
    return total


@kernel
def first_since(bins: Floats, start: float) -> int:
    """The index of the first bin that reaches this time, but leaving the four that a fit needs."""
    index = 0
    while index < len(bins) - 4 and bins[index, LAST] < start:
        index += 1
    return index


@kernel
def line_r2(bins: Floats, start: float) -> float:
    """Of a straight line through the bins since then."""
    total = pooled(bins[first_since(bins, start) :])
    return total.time_value**2 / (total.time_time * total.value_value)


@subroutine
def append(rows: Floats, size: int, time: float, value: float) -> int:
    """Add a bin; when full, pool the neighbours that are narrowest for their age."""
    single = Bin(1.0, time, value, 0.0, 0.0, 0.0, time, time)
    for column in range(COLUMNS):
        rows[size, column] = single[column]
    if size < CAPACITY:
        return size + 1
    chosen, to_beat = 0, np.inf
    for index in range(CAPACITY - 1):
        width, age = rows[index + 1, LAST] - rows[index, FIRST], time - rows[index + 1, LAST]
        share = width / age  # for every pair, so that no division waits for a comparison
        if share < to_beat:
            chosen, to_beat = index, _CLEARLY_LESS * share
    both = joined(bin_at(rows, chosen), bin_at(rows, chosen + 1))
    for column in range(COLUMNS):
        rows[chosen, column] = both[column]
    for index in range(chosen + 1, size):
        for column in range(COLUMNS):
            rows[index, column] = rows[index + 1, column]
    return size


_append = kernel(append)
