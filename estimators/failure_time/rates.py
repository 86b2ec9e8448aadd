"""The record as a few dozen speeds, each taken over a span long enough to stand clear of noise.

Spans also lengthen with their age, so the same procedure serves 100 readings a second and one a
month, and no window has to be chosen.
"""

from typing import NamedTuple

import numpy as np

from estimators.failure_time.compiled import Floats, inlined, subroutine
from estimators.failure_time.history import LAST, Bin, bin_at, joined
from estimators.failure_time.noise import variance_of_mean

# No round numbers: quantised values and even spacing would tie with them, and rounding decide.
_STANDARD_ERRORS = 4.53
_STANDARD_ERRORS_OF_OLDEST = 2.41
_WIDTH_OVER_AGE = 0.3017

ROWS = 5
_AGE, _AGE_VARIANCE, _VALUE, _LOG_SPEED, _LOG_SPEED_VARIANCE = range(ROWS)


class Rates(NamedTuple):
    """Groups of readings, oldest first, and the speed from each group's mean to the next's.

    Attributes:
        direction: +1 or −1, the way the record has lately moved; 0 if it has not.
        age, age_variance, value: [groups]. Mean and variance of now − t, and the mean value.
        log_speed, log_speed_variance: [groups − 1]. The variance is the sensor's share only.
        fastest_now: The highest speed that the newest group's own readings allow.
    """

    direction: float
    age: Floats
    age_variance: Floats
    value: Floats
    log_speed: Floats
    log_speed_variance: Floats
    fastest_now: float


@inlined
def rates_in(table: Floats, first: int, direction: float, fastest_now: float) -> Rates:
    """From the group `first` on, of a table that `measure_rates` has filled."""
    groups = table[_AGE, first:], table[_AGE_VARIANCE, first:], table[_VALUE, first:]
    speeds = table[_LOG_SPEED, first + 1 :], table[_LOG_SPEED_VARIANCE, first + 1 :]
    return Rates(direction, *groups, *speeds, fastest_now)


@subroutine
def measure_rates(bins: Floats, noise: Floats, table: Floats) -> tuple[int, float, float]:
    """Groups the bins, back to where the movement began, and fills the table from its end.

    Gives the arguments of `rates_in`. The table is at least [ROWS, bins].
    """
    now, first = bins[-1, LAST], table.shape[1] - 1
    newer, group, unused = _group_newest(bins, noise)
    _enter(table, first, newer, now)
    fastest_now = _fastest(newer, noise)
    if unused < 0:
        return first, 0.0, fastest_now
    direction = 1.0 if newer.value > group.value else -1.0
    apart = _standard_errors_apart(newer, group, noise)
    while apart:
        table[_LOG_SPEED, first] = np.log(
            abs(newer.value - group.value) / (newer.time - group.time)
        )
        table[_LOG_SPEED_VARIANCE, first] = apart**-2
        newer, first = group, first - 1
        _enter(table, first, newer, now)
        group, unused, apart = _group_older(bins, noise, direction, newer, unused)
    return first, direction, fastest_now


@inlined
def _enter(table: Floats, column: int, group: Bin, now: float) -> None:
    table[_AGE, column], table[_VALUE, column] = now - group.time, group.value
    table[_AGE_VARIANCE, column] = group.time_time / group.readings


def moved_within(rates: Rates, duration: float) -> float:
    """The distance covered in so long, up to the newest group."""
    before = np.interp(-rates.age[-1] - duration, -rates.age, rates.value)
    return float(abs(rates.value[-1] - before))


@inlined
def hangs_on_one_count(rates: Rates, count: float) -> bool:
    """Whether the newest speed is of no more than a count, and stands apart from those before."""
    speeds = rates.log_speed
    if not len(speeds) or abs(rates.value[-1] - rates.value[-2]) > 1.03 * count:
        return False
    return (
        len(speeds) < 3 or abs(speeds[-1] - speeds[-3]) > 1.003 or speeds[-1] > speeds[-2] + 0.703
    )


@inlined
def clearest_rise(rates: Rates) -> float:
    """The largest rise in ln speed between two spans, less two standard errors of each."""
    rise, slowest = -np.inf, np.inf
    for index in range(len(rates.log_speed)):
        log_speed, margin = rates.log_speed[index], 2 * np.sqrt(rates.log_speed_variance[index])
        rise = max(rise, log_speed - margin - slowest)
        slowest = min(slowest, log_speed + margin)
    return rise


@inlined
def has_stalled(rates: Rates) -> bool:
    """A slip that has stopped lingers in the groups' means, where it can pass for speeding up."""
    return bool(rates.fastest_now < np.exp(rates.log_speed[-1]) / 2)


@inlined
def present_velocity(rates: Rates) -> float:
    """Over the newest two speeds, or the newest alone if it is clearly the one that has changed."""
    if has_stalled(rates):
        return rates.direction * rates.fastest_now
    newest = rates.direction * np.exp(rates.log_speed[-1])
    if len(rates.log_speed) == 1 or abs(rates.log_speed[-1] - rates.log_speed[-2]) > 1:
        return float(newest)
    return float((rates.value[-1] - rates.value[-3]) / (rates.age[-3] - rates.age[-1]))


@inlined
def _fastest(group: Bin, noise: Floats) -> float:
    """The magnitude of a group's own slope, plus three standard errors."""
    if group.readings < 2:
        return np.inf
    half = group.readings / 2
    standard_error = np.sqrt(half * variance_of_mean(noise, half) / group.time_time)
    return float(abs(group.time_value) / group.time_time + 3 * standard_error)


@subroutine
def _standard_errors_apart(newer: Bin, older: Bin, noise: Floats) -> float:
    variance = variance_of_mean(noise, newer.readings) + variance_of_mean(noise, older.readings)
    return float((newer.value - older.value) / np.sqrt(variance))


@subroutine
def _group_newest(bins: Floats, noise: Floats) -> tuple[Bin, Bin, int]:
    """Two like groups, as small as will differ clearly, and the number of bins left; or −1."""
    left = len(bins) - 1
    newest = bin_at(bins, left)
    while left > 0:
        unused = left - 1
        previous = bin_at(bins, unused)
        while unused > 0 and previous.readings < newest.readings:
            unused -= 1
            previous = joined(previous, bin_at(bins, unused))
        if abs(_standard_errors_apart(newest, previous, noise)) > _STANDARD_ERRORS:
            return newest, previous, unused
        wanted = 1.3 * newest.readings
        while left > 0 and newest.readings < wanted:
            left -= 1
            newest = joined(newest, bin_at(bins, left))
    return newest, newest, -1


@subroutine
def _group_older(
    bins: Floats, noise: Floats, direction: float, newer: Bin, unused: int
) -> tuple[Bin, int, float]:
    """The group before `newer`, the bins left, and its standard errors from it; 0 without one."""
    least_width, group = _WIDTH_OVER_AGE * (bins[-1, LAST] - newer.first), newer
    for index in range(unused - 1, -1, -1):
        group = bin_at(bins, index) if index == unused - 1 else joined(group, bin_at(bins, index))
        large = newer.first - group.first >= least_width and group.readings >= 0.6 * newer.readings
        if large or index == 0:
            apart = direction * _standard_errors_apart(newer, group, noise)
            if apart > (_STANDARD_ERRORS if index else _STANDARD_ERRORS_OF_OLDEST):
                return group, index, apart
    return group, 0, 0.0
