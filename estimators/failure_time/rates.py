"""The record as a few dozen speeds, each taken over a span long enough to stand clear of noise.

Spans also lengthen with their age, so the same procedure serves 100 readings a second and one a
month, and no window has to be chosen.
"""

from typing import NamedTuple

import numpy as np

from estimators.failure_time.compiled import Floats, kernel
from estimators.failure_time.history import (
    COLUMNS,
    COUNT,
    FIRST,
    LAST,
    TIME,
    TIME_TIME,
    TIME_VALUE,
    VALUE,
    absorb,
)
from estimators.failure_time.noise import variance_of_mean

# No round numbers: quantised values and even spacing would tie with them, and rounding decide.
_STANDARD_ERRORS = 4.53
_STANDARD_ERRORS_OF_OLDEST = 2.41
_WIDTH_OVER_AGE = 0.3017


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

    def since(self, group: int) -> "Rates":
        """Without the groups before this one."""
        groups = self.age[group:], self.age_variance[group:], self.value[group:]
        speeds = self.log_speed[group:], self.log_speed_variance[group:]
        return Rates(self.direction, *groups, *speeds, self.fastest_now)


@kernel
def measure_rates(bins: Floats, noise: Floats) -> Rates:
    """Rates from a history's bins and `Noise.variances`, back to where the movement began."""
    groups = np.zeros((len(bins) + 1, COLUMNS))
    unused = _group_newest(bins, noise, groups[0], groups[1])
    direction, count = 0.0, 1
    if unused >= 0:
        direction = np.sign(groups[0, VALUE] - groups[1, VALUE])
        count = _group_older(bins[:unused], noise, direction, groups)
    groups = groups[:count][::-1]
    log_speed, variance = np.empty(count - 1), np.empty(count - 1)
    for index in range(count - 1):
        older, newer = groups[index], groups[index + 1]
        log_speed[index] = np.log(abs(newer[VALUE] - older[VALUE]) / (newer[TIME] - older[TIME]))
        variance[index] = _standard_errors_apart(newer, older, noise) ** -2
    age, age_variance = bins[-1, LAST] - groups[:, TIME], groups[:, TIME_TIME] / groups[:, COUNT]
    value, fastest_now = groups[:, VALUE].copy(), _fastest(groups[-1], noise)
    return Rates(direction, age, age_variance, value, log_speed, variance, fastest_now)


def moved_within(rates: Rates, duration: float) -> float:
    """The distance covered in so long, up to the newest group."""
    before = np.interp(-rates.age[-1] - duration, -rates.age, rates.value)
    return float(abs(rates.value[-1] - before))


@kernel
def hangs_on_one_count(rates: Rates, count: float) -> bool:
    """Whether the newest speed is of no more than a count, and stands apart from those before."""
    speeds = rates.log_speed
    if not len(speeds) or abs(rates.value[-1] - rates.value[-2]) > 1.03 * count:
        return False
    return (
        len(speeds) < 3 or abs(speeds[-1] - speeds[-3]) > 1.003 or speeds[-1] > speeds[-2] + 0.703
    )


@kernel
def clearest_rise(rates: Rates) -> float:
    """The largest rise in ln speed between two spans, less two standard errors of each."""
    rise, slowest = -np.inf, np.inf
    for index, log_speed in enumerate(rates.log_speed):
        margin = 2 * np.sqrt(rates.log_speed_variance[index])
        rise = max(rise, log_speed - margin - slowest)
        slowest = min(slowest, log_speed + margin)
    return rise


@kernel
def has_stalled(rates: Rates) -> bool:
    """A slip that has stopped lingers in the groups' means, where it can pass for speeding up."""
    return bool(rates.fastest_now < np.exp(rates.log_speed[-1]) / 2)


@kernel
def present_velocity(rates: Rates) -> float:
    """Over the newest two speeds, or the newest alone if it is clearly the one that has changed."""
    if has_stalled(rates):
        return rates.direction * rates.fastest_now
    newest = rates.direction * np.exp(rates.log_speed[-1])
    if len(rates.log_speed) == 1 or abs(rates.log_speed[-1] - rates.log_speed[-2]) > 1:
        return float(newest)
    return float((rates.value[-1] - rates.value[-3]) / (rates.age[-3] - rates.age[-1]))


@kernel
def _fastest(group: Floats, noise: Floats) -> float:
    """The magnitude of a group's own slope, plus three standard errors."""
    if group[COUNT] < 2:
        return np.inf
    half = group[COUNT] / 2
    standard_error = np.sqrt(half * variance_of_mean(noise, half) / group[TIME_TIME])
    return float(abs(group[TIME_VALUE]) / group[TIME_TIME] + 3 * standard_error)


@kernel
def _standard_errors_apart(newer: Floats, older: Floats, noise: Floats) -> float:
    variance = variance_of_mean(noise, newer[COUNT]) + variance_of_mean(noise, older[COUNT])
    return float((newer[VALUE] - older[VALUE]) / np.sqrt(variance))


@kernel
def _group_newest(bins: Floats, noise: Floats, newest: Floats, previous: Floats) -> int:
    """Fill two like groups, as small as will differ clearly. Returns the bins left, or −1."""
    newest[:] = bins[-1]
    left = len(bins) - 1
    while left > 0:
        unused = left - 1
        previous[:] = bins[unused]
        while unused > 0 and previous[COUNT] < newest[COUNT]:
            unused -= 1
            absorb(previous, bins[unused])
        if abs(_standard_errors_apart(newest, previous, noise)) > _STANDARD_ERRORS:
            return unused
        wanted = 1.3 * newest[COUNT]
        while left > 0 and newest[COUNT] < wanted:
            left -= 1
            absorb(newest, bins[left])
    return -1


@kernel
def _group_older(bins: Floats, noise: Floats, direction: float, groups: Floats) -> int:
    """Fill `groups`, newest first, from the third on. Returns how many there are."""
    now, count = groups[0, LAST], 2
    for index in range(len(bins) - 1, -1, -1):
        newer, group = groups[count - 1], groups[count]
        if group[COUNT] == 0:
            group[:] = bins[index]
        else:
            absorb(group, bins[index])
        apart = direction * _standard_errors_apart(newer, group, noise)
        wide = newer[FIRST] - group[FIRST] >= _WIDTH_OVER_AGE * (now - newer[FIRST])
        complete = wide and apart > _STANDARD_ERRORS and group[COUNT] >= 0.6 * newer[COUNT]
        if complete or (index == 0 and apart > _STANDARD_ERRORS_OF_OLDEST):
            count += 1
    return count
