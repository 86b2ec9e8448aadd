"""When ground that shows no acceleration still cannot be called quiet."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, kernel
from estimators.failure_time.history import COUNT, FIRST, LAST, TIME, VALUE
from estimators.failure_time.model import Unclear
from estimators.failure_time.rates import Rates
from estimators.failure_time.resolution import Resolution
from estimators.failure_time.settings import FEWEST_READINGS

# Speeds in multiples of the mean before: one that is news in itself, and one that needs watching.
_FAST, _FASTER = 2.03, 1.503
_SAME_LOG_SPEED, _LOG_OF_TWO = 0.403, 0.703
# For each multiple, it stays news for this share of the record before it, and at least for so
# many spans of the newest speed.
_NEWS_SHARE, _NEWS_SPANS = 0.0253, 9.03
_STANDARD_ERRORS = 2.83
# It must have gone so many ordinary swings, or counts, beyond where the record has been.
_SWINGS, _COUNTS = 4.03, 2.61
# A speed is measured coarsely if its span is this share of the whole record.
_COARSE = 0.0153
# A gap is long if it is this share of the whole record, and this many usual intervals.
GAP_SHARE, _GAP_INTERVALS = 0.1253, 5.03
# Noise has grown if its sd is this many times the lowest, which is forgotten over so many fits.
_NOISIER, _MEMORY_FITS = 10.03, 500
_FEWEST_READINGS_FOR_NOISE = 64
_FEWEST_READINGS_FOR_CREEP = 100
# The middle of the oldest group is at least this far back if movement fills the record.
_THROUGHOUT = 0.603


class _Stretch(NamedTuple):
    """The newest part of the record, at about the present speed.

    Attributes:
        ratio: That speed over the mean speed before.
        moved, beyond: The distance covered, and how much of it is new ground.
        swing: The largest sd of a mean of as many readings as the newest speed needs, or more.
    """

    ratio: float
    moved: float
    beyond: float
    swing: float


class QuietCheck(Struct):
    lowest_noise: float
    """The sd of one reading at its lowest, or 0 until that is known."""

    def objection(
        self, bins: Floats, rates: Rates, noise: Floats, resolution: Resolution, velocity: float
    ) -> Unclear | None:
        now, readings = bins.item(-1, LAST), resolution.readings + 1
        interval, length = now - bins.item(-2, LAST), now - bins.item(0, FIRST)
        sd, count = math.sqrt(noise.item(0)), resolution.size
        if readings >= _FEWEST_READINGS_FOR_NOISE:
            self.lowest_noise = min(sd, self.lowest_noise * (1 + 1 / _MEMORY_FITS) or sd)
        if rates.direction:
            stretch = _newest_stretch(bins, rates, noise, abs(velocity))
            clear = stretch and _is_clear(stretch, rates, count, readings)
            if stretch and clear and (faster := _faster(stretch, rates, sd, length)):
                return faster
            if (
                readings >= _FEWEST_READINGS_FOR_CREEP
                and sd > count
                and _is_lost(rates, sd, length)
            ):
                return Unclear("creeping, but too noisy to show an acceleration")
        # Fast ground is rough in itself, and hides nothing by that.
        usual = max(self.lowest_noise, abs(velocity) * interval, count / 3)
        if self.lowest_noise and sd > _NOISIER * usual:
            return Unclear("the sensor has become too noisy to show an acceleration")
        if interval > length * max(GAP_SHARE, _GAP_INTERVALS / readings):
            return Unclear("read too seldom to show an acceleration")
        return None


def _faster(stretch: _Stretch, rates: Rates, sd: float, length: float) -> Unclear | None:
    """None for a small rise that is measured finely enough for the fit to be believed."""
    if stretch.ratio > _FAST and stretch.moved > 2 * _SWINGS * max(sd, stretch.swing):
        return Unclear("faster than before, but not on a curve towards failure")
    if stretch.ratio > 2 * _FAST or rates.age[-2] - rates.age[-1] > _COARSE * length:
        cause = "too noisy" if rates.age[-1] else "read too seldom"
        return Unclear(f"faster than before, but {cause} to show an acceleration")
    return None


def _is_lost(rates: Rates, sd: float, length: float) -> bool:
    """Whether creep through the whole record adds up to less than one reading's scatter allows."""
    oldest = rates.age.item(0)
    travel = abs(rates.value.item(-1) - rates.value.item(0)) * length
    return oldest > _THROUGHOUT * length and travel < _SWINGS * sd * (oldest - rates.age.item(-1))


def _is_clear(stretch: _Stretch, rates: Rates, count: float, readings: int) -> bool:
    error = math.sqrt(rates.log_speed_variance[-1])
    # A few readings can show too little noise by chance.
    swing = stretch.swing * (1 + (FEWEST_READINGS / max(readings - 3, 1)) ** 2)
    least = max(_SWINGS * swing, _COUNTS * count)
    far = max(stretch.beyond, stretch.moved / 4) > least
    return far and stretch.ratio * (1 - _STANDARD_ERRORS * error) > 1


@kernel
def _newest_stretch(bins: Floats, rates: Rates, noise: Floats, speed: float) -> _Stretch | None:
    """None unless it is faster than before, has not slowed, and is recent enough to be news."""
    now, first, log_speed = bins[-1, LAST], len(rates.log_speed) - 1, np.log(speed)
    peak = rates.log_speed[first]
    while first > 0 and rates.log_speed[first - 1] > log_speed - _SAME_LOG_SPEED:
        first -= 1
        peak = max(peak, rates.log_speed[first])
    before = now - rates.age[first] - bins[0, TIME]
    start, newest = rates.value[first], 0.0
    ratio = speed * before / abs(start - bins[0, VALUE])
    # A coarsely measured speed cannot show how long it has lasted.
    lasted, span = rates.age[first] - rates.age[-2], rates.age[-2] - rates.age[-1]
    news = rates.age[first] < 1.003 * before and lasted < max(
        _NEWS_SHARE * ratio * before, _NEWS_SPANS * span
    )
    if not (news and ratio > _FASTER and peak < log_speed + _LOG_OF_TWO):
        return None
    # The farthest that the record had been, on average over as long as the newest speed's span.
    farthest, total, count, since = 0.0, 0.0, 0.0, 0.0
    for row in bins:
        if now - row[TIME] > 1.003 * rates.age[first]:
            total, count = total + row[COUNT] * (row[VALUE] - start), count + row[COUNT]
            if row[LAST] - since > 0.903 * span:
                farthest = max(farthest, rates.direction * total / count)
                total, count, since = 0.0, 0.0, row[LAST]
        elif now - row[TIME] < 0.903 * span:
            newest += row[COUNT]
    moved = abs(rates.value[-1] - start)
    swing = np.sqrt(noise[min(int(np.log2(max(newest, 1.0)) + 0.003), len(noise) - 1) :].max())
    return _Stretch(ratio, moved, moved - farthest, swing)
