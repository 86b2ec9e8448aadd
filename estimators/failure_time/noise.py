"""What a sensor ordinarily does, learnt as it reports: its scatter when averaged over any length.

Averaging tames electronic noise but not a daily thermal cycle, so each doubling of the length
keeps its own variance. That comes from third differences of block means, which steady movement
and steady acceleration both leave at zero. A surge does not, but noise goes both ways and ground
goes one: over long spans, only what also goes back counts as noise.
"""

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, median, subroutine
from estimators.stored import check_shape

DOUBLINGS = 20

# A row's columns: blocks seen, their variance, the times and values of the last four, and the
# latest squared differences.
_RECENT = 16
_BLOCKS, _VARIANCE, _TIMES, _VALUES, _SQUARES, _COLUMNS = 0, 1, 2, 6, 10, 10 + _RECENT
_MEMORY_BLOCKS = 64
_FEWEST_BLOCKS = 10
# A step or a surge may raise the variance only by this multiple of itself, over the memory.
_LARGEST_SURPRISE = 9.0
# And it is forgotten once half of the latest squares are below this share of the variance. By the
# same share a new noise is believed, which a variance near zero could never grow into.
_CALM = 0.02
# From means of 2⁴ readings on, the variance may exceed that of the length before by this factor,
# or be this many times the square of the way back.
_FIRST_LONG_LEVEL, _ONE_WAY_GROWTH, _WAY_BACK = 4, 1.5, 2.0


class Noise(Struct):
    rows: Floats

    def __post_init__(self) -> None:
        check_shape("rows", self.rows, DOUBLINGS, _COLUMNS)

    @classmethod
    def unknown(cls) -> "Noise":
        return cls(np.zeros((DOUBLINGS, _COLUMNS)))


def widest_swing(variances: Floats, readings: float) -> float:
    """The largest sd of a mean of up to so many readings."""
    return float(np.sqrt(variances[: int(readings).bit_length()].max()))


@inlined
def variance_of_mean(variances: Floats, readings: float) -> float:
    """Interpolate those of `fill_variances` to any number of readings."""
    doublings = min(np.log2(readings), DOUBLINGS - 1.001)
    below = int(doublings)
    return float(variances[below] + (doublings - below) * (variances[below + 1] - variances[below]))


@subroutine
def add_block(rows: Floats, time: float, value: float, resolution: float) -> None:
    """Each second block of one length makes, with the one before, a block of the next."""
    for level in range(DOUBLINGS):
        row = rows[level]
        times, values = row[_TIMES:_VALUES], row[_VALUES:_SQUARES]
        for index in range(3):
            times[index], values[index] = times[index + 1], values[index + 1]
        times[3], values[3] = time, value
        row[_BLOCKS] += 1
        if row[_BLOCKS] >= 4:
            square = _third_difference(times, values) ** 2
            if level >= _FIRST_LONG_LEVEL:
                one_way = max(_ONE_WAY_GROWTH * rows[level - 1, _VARIANCE], resolution**2 / 12)
                square = min(square, max(one_way, _WAY_BACK * _way_back(values) ** 2))
            _learn(row, square, resolution**2 / 12)
        if row[_BLOCKS] % 2:
            return
        time, value = (times[2] + times[3]) / 2, (values[2] + values[3]) / 2


@inlined
def _learn(row: Floats, square: float, least_variance: float) -> None:
    if not np.isfinite(square):
        return
    seen = int(row[_BLOCKS]) - 3
    row[_SQUARES + (seen - 1) % _RECENT] = square
    if row[_BLOCKS] > _FEWEST_BLOCKS:
        square = min(square, _LARGEST_SURPRISE * max(row[_VARIANCE], least_variance))
    row[_VARIANCE] += (square - row[_VARIANCE]) / min(seen, _MEMORY_BLOCKS)
    if seen >= _RECENT and seen % 4 == 0:
        usual = median(row[_SQUARES:])
        row[_VARIANCE] = max(min(row[_VARIANCE], usual / _CALM), usual * _CALM)


@inlined
def _way_back(values: Floats) -> float:
    """How far these values go against their main direction."""
    up = down = 0.0
    for index in range(1, len(values)):
        up += max(values[index] - values[index - 1], 0.0)
        down += max(values[index - 1] - values[index], 0.0)
    return min(up, down)


@inlined
def _third_difference(times: Floats, values: Floats) -> float:
    """The divided difference of four points, scaled to the variance of one."""
    difference = norm = 0.0
    for point in range(4):
        weight = 1.0
        for other in range(4):
            if other != point:
                weight *= (times[3] - times[0]) / (times[point] - times[other])
        difference += weight * (values[point] - values[0])
        norm += weight * weight
    return float(difference / np.sqrt(norm))


@subroutine
def fill_variances(variances: Floats, rows: Floats, resolution: float) -> None:
    """[DOUBLINGS]: the variance of a mean of 1, 2, 4, … readings."""
    variances[0] = max(rows[0, _VARIANCE], resolution**2 / 12)
    for level in range(1, DOUBLINGS):
        # Nothing averages out faster than white noise does.
        variances[level] = variances[level - 1] / 2
        if rows[level, _BLOCKS] >= _FEWEST_BLOCKS:
            variances[level] = max(variances[level], rows[level, _VARIANCE])
