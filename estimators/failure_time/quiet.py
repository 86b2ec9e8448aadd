"""When ground that shows no acceleration still cannot be called quiet."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, subroutine
from estimators.failure_time.history import FIRST, LAST, TIME, VALUE, bin_at
from estimators.failure_time.model import Unclear
from estimators.failure_time.rates import Rates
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

OBJECTIONS = (
    None,
    Unclear("faster than before, but not on a curve towards failure"),
    Unclear("faster than before, but too noisy to show an acceleration"),
    Unclear("faster than before, but read too seldom to show an acceleration"),
    Unclear("creeping, but too noisy to show an acceleration"),
    Unclear("the sensor has become too noisy to show an acceleration"),
    Unclear("read too seldom to show an acceleration"),
)
_NONE, _FASTER_OFF_CURVE, _FASTER_IN_NOISE, _FASTER_AND_SELDOM = range(4)
_CREEP_IN_NOISE, _NOISY, _SELDOM = range(4, 7)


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


@inlined
def lowest_noise_with(lowest_noise: float, sd: float, readings: int) -> float:
    if readings < _FEWEST_READINGS_FOR_NOISE:
        return lowest_noise
    return min(sd, lowest_noise * (1 + 1 / _MEMORY_FITS) or sd)


@subroutine
def objection(
    bins: Floats,
    rates: Rates,
    noise: Floats,
    count: float,
    readings: int,
    speed: float,
    lowest_noise: float,
) -> int:
    """An index of OBJECTIONS. `count` is the sensor's resolution."""
    now, sd = bins[-1, LAST], math.sqrt(noise[0])
    interval, length = now - bins[-2, LAST], now - bins[0, FIRST]
    if rates.direction:
        stretch = _newest_stretch(bins, rates, noise, speed)
        if _is_clear(stretch, rates, count, readings):
            if stretch.ratio > _FAST and stretch.moved > 2 * _SWINGS * max(sd, stretch.swing):
                return _FASTER_OFF_CURVE
            # A small rise that is measured finely leaves the fit to be believed.
            if stretch.ratio > 2 * _FAST or rates.age[-2] - rates.age[-1] > _COARSE * length:
                return _FASTER_IN_NOISE if rates.age[-1] else _FASTER_AND_SELDOM
        if readings >= _FEWEST_READINGS_FOR_CREEP and sd > count and _is_lost(rates, sd, length):
            return _CREEP_IN_NOISE
    # Fast ground is rough in itself, and hides nothing by that.
    usual = max(max(lowest_noise, count / 3), speed * interval if speed > 0 else 0.0)
    if lowest_noise and sd > _NOISIER * usual:
        return _NOISY
    return _SELDOM if interval > length * max(GAP_SHARE, _GAP_INTERVALS / readings) else _NONE


@inlined
def _is_lost(rates: Rates, sd: float, length: float) -> bool:
    """Whether creep through the whole record adds up to less than one reading's scatter allows."""
    oldest, travel = rates.age[0], abs(rates.value[-1] - rates.value[0]) * length
    return bool(oldest > _THROUGHOUT * length and travel < _SWINGS * sd * (oldest - rates.age[-1]))


@inlined
def _is_clear(stretch: _Stretch, rates: Rates, count: float, readings: int) -> bool:
    error = math.sqrt(rates.log_speed_variance[-1])
    # A few readings can show too little noise by chance.
    swing = stretch.swing * (1 + (FEWEST_READINGS / max(readings - 3.0, 1.0)) ** 2)
    least = max(_SWINGS * swing, _COUNTS * count)
    far = max(stretch.beyond, stretch.moved / 4) > least
    return far and stretch.ratio * (1 - _STANDARD_ERRORS * error) > 1


@subroutine
def _newest_stretch(bins: Floats, rates: Rates, noise: Floats, speed: float) -> _Stretch:
    """All 0 unless it is faster than before, has not slowed, and is recent enough to be news."""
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
        return _Stretch(0.0, 0.0, 0.0, 0.0)
    # The farthest that the record had been, on average over as long as the newest speed's span.
    farthest, total, count, since = 0.0, 0.0, 0.0, 0.0
    for index in range(len(bins)):
        each = bin_at(bins, index)
        if now - each.time > 1.003 * rates.age[first]:
            total, count = total + each.readings * (each.value - start), count + each.readings
            if each.last - since > 0.903 * span:
                farthest = max(farthest, rates.direction * total / count)
                total, count, since = 0.0, 0.0, each.last
        elif now - each.time < 0.903 * span:
            newest += each.readings
    moved, widest = abs(rates.value[-1] - start), noise[-1]
    for level in range(int(np.log2(max(newest, 1.0)) + 0.003), len(noise)):
        widest = max(widest, noise[level])
    return _Stretch(ratio, moved, moved - farthest, np.sqrt(widest))
