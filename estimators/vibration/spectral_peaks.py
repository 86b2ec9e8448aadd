"""The peaks of a power spectrum that might be tones: narrow lines, and wider bands."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimators.vibration.arrays import Floats, Indices
from estimators.vibration.compiled import compiled

# A line's width in bins, and how many times its flanks' level it must reach.
LINES = ((1, 20.0), (3, 10.0), (9, 7.0), (27, 6.0))
# A flank runs between these distances from the line, in units of its width.
NEAR, FAR = 3, 10
# A wandering tone is looked for within these shares of its frequency.
WANDERS = (0.015, 0.05)
# Of each width.
_MOST_PEAKS = 16


class Line(NamedTuple):
    """A narrow peak, which passes the test of `LINES` by the factor `excess`."""

    at: int
    width: int
    excess: float

    @property
    def band(self) -> slice:
        return slice(self.at - NEAR * self.width, self.at + NEAR * self.width + 1)


class WidePeak(NamedTuple):
    """A band that holds much more than the bands beside it."""

    at: int
    reach: int

    @property
    def band(self) -> slice:
        return slice(self.at - self.reach, self.at + self.reach + 1)


def find_peaks(power: Floats, proof: float) -> Iterator[Line | WidePeak]:
    """The wide ones first, and of each width the highest first. `proof` scales a line's test."""
    sums, heights = np.zeros(len(power) + 1), np.empty(len(power))
    power.cumsum(out=sums[1:])
    floor = 1e-12 * sums[-1] + 1e-100
    for share in WANDERS:
        centres, reaches = _wide_bands(len(sums), share)
        ratios = heights[: len(centres)]
        _wide_ratios(sums, centres, reaches, floor, ratios)
        for top in _summits(ratios, 4.0, 6):
            yield WidePeak(centres.item(top), reaches.item(top))
    for width, needed in LINES:
        ratios = heights[: max(len(power) // width - 2 * FAR, 0)]
        _line_ratios(sums, width, floor, ratios)
        for top in _summits(ratios, proof * needed, NEAR):
            yield Line((top + FAR) * width + width // 2, width, ratios.item(top) / (proof * needed))


def _summits(heights: Floats, least: float, apart: int) -> list[int]:
    """The highest points above `least`, none within `apart` of a higher one."""
    tops: list[int] = []
    covered: set[int] = set()
    for place in sorted((heights > least).nonzero()[0].tolist(), key=heights.item, reverse=True):
        if place not in covered and len(tops) < _MOST_PEAKS:
            tops.append(place)
            covered.update(range(place - apart, place + apart + 1))
    return tops


@lru_cache(maxsize=32)
def _wide_bands(bins: int, share: float) -> tuple[Indices, Indices]:
    """Their centres and reaches."""
    centres = np.exp(np.arange(np.log(12 / share), np.log(bins), share / 3)).astype(np.intp)
    centres = centres[centres * (1 + 3 * share) < bins - 2]
    return centres, (share * centres).astype(np.intp)


@compiled
def _wide_ratios(
    sums: Floats, centres: Indices, reaches: Indices, floor: float, out: Floats
) -> None:
    """Each band's power over that of the stronger band beside it. `sums` are running totals."""
    for band in range(len(out)):
        at, reach = centres[band], reaches[band]
        below = sums[at - reach] - sums[at - 3 * reach]
        above = sums[at + 3 * reach] - sums[at + reach]
        out[band] = (sums[at + reach] - sums[at - reach]) / max(below, above, floor)


@compiled
def _line_ratios(sums: Floats, width: int, floor: float, out: Floats) -> None:
    """The power of each cell of `width` bins, from cell `FAR` on, over its higher flank's level."""
    edges = sums[::width]
    for first in range(len(out)):
        at = first + FAR
        below, above = edges[at - NEAR + 1] - edges[first], edges[at + FAR + 1] - edges[at + NEAR]
        level = max(below, above) / (FAR - NEAR + 1)
        out[first] = (edges[at + 1] - edges[at]) / max(level, floor)
