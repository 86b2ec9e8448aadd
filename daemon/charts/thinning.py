"""Fewer points that draw the same picture: every column keeps its highest and its lowest."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]


def extremes(columns: Floats, *heights: Floats) -> Indexes:
    """The first and last point, and each column's extremes. `columns` must not fall, and no
    height may be NaN."""
    if not len(columns):
        return np.empty(0, np.intp)
    begins = np.append(True, columns[1:] != columns[:-1])
    starts, column_of = np.flatnonzero(begins), np.cumsum(begins) - 1
    kept = [np.array([0, len(columns) - 1])]
    for values in heights:
        for extreme in (np.minimum, np.maximum):
            found = np.flatnonzero(values == extreme.reduceat(values, starts)[column_of])
            kept.append(found[np.append(True, np.diff(column_of[found]) > 0)])
    return np.unique(np.concatenate(kept))


def runs(x: Floats, heights: list[Floats], columns: int) -> list[Indexes]:
    """The points to draw, in runs that a NaN parts. `x` is in shares of the width."""
    known = ~np.isnan(x + heights[0])
    kept, breaks_before = np.flatnonzero(known), np.cumsum(~known)
    parted = np.diff(breaks_before[kept]) > 0
    if len(kept) > 2 * columns and np.all(np.diff(x[kept]) >= 0):
        column = np.floor(x * columns)
        kept = kept[extremes(column[kept], *(each[kept] for each in heights))]
        # A break within a column would not show, and the column's extremes must be joined.
        parted = (np.diff(breaks_before[kept]) > 0) & (np.diff(column[kept]) > 0)
    return np.split(kept, np.flatnonzero(parted) + 1) if len(kept) else []


def scatter(x: Floats, y: Floats, columns: int) -> Indexes:
    """Of dots: one wherever there is any, and each column's extremes."""
    kept = np.flatnonzero(~np.isnan(x + y))
    if len(kept) <= columns:
        return kept
    kept = kept[np.argsort(x[kept], kind="stable")]
    column, row = np.floor(x[kept] * columns / 2), np.floor(np.clip(y[kept], -1, 2) * columns / 12)
    _, one_a_cell = np.unique(column * columns + row, return_index=True)
    return kept[np.union1d(one_a_cell, extremes(column, y[kept]))]
