"""A look at a record, as far as it needs no fit. Most looks end here, so it is one kernel."""

import math

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, kernel
from estimators.failure_time.history import LAST, VALUE
from estimators.failure_time.noise import DOUBLINGS, fill_variances
from estimators.failure_time.quiet import lowest_noise_with, objection
from estimators.failure_time.rates import (
    ROWS,
    Rates,
    clearest_rise,
    hangs_on_one_count,
    has_stalled,
    measure_rates,
    present_velocity,
    rates_in,
)
from estimators.failure_time.surges import groups_before
from estimators.failure_time.velocity import recent_slope

_FEWEST_SPEEDS = 3
_LEAST_LOG_SPEED_RISE = 0.01
# The variance, in squared counts, at which two means a count apart do not yet give a speed.
_ONE_COUNT = 1 / 37

STEADY = "moving, but not speeding up"
PLAIN_REASONS = (
    None,
    "no movement beyond the noise",
    "the last movement has stopped",
    "too little movement to show a trend",
    STEADY,
)
_NONE, _STILL, _STOPPED, _TOO_LITTLE, _STEADY = range(5)
_NOISE, _COARSER_NOISE = ROWS, ROWS + 1


class Survey(Struct, gc=False):
    now: float
    value: float
    velocity: float
    noise_sd: float
    lowest_noise: float
    plain_reason: int
    """Why it cannot be accelerating: an index of PLAIN_REASONS."""
    objection: int
    """To calling it quiet: an index of `quiet.OBJECTIONS`."""
    first_group: int
    direction: float
    fastest_now: float
    table: Floats

    @property
    def noise(self) -> Floats:
        """The variance of all that is not movement, in a mean of 1, 2, 4, … readings."""
        return self.table[_NOISE, :DOUBLINGS]

    @property
    def rates(self) -> Rates:
        """Since the last surge that stopped."""
        return rates_in(self.table, self.first_group, self.direction, self.fastest_now)


def table_for(bins: Floats) -> Floats:
    return np.empty((ROWS + 2, len(bins) + DOUBLINGS))


@kernel
def survey(
    bins: Floats,
    noise_rows: Floats,
    cycle_noise: Floats,
    count: float,
    readings: int,
    stopped_at: float,
    lowest_noise: float,
    table: Floats,
) -> tuple[float, float, float, float, float, int, int, int, float, float]:
    """The numbers of a `Survey`; it fills the table. `count` is the sensor's resolution."""
    noise, coarser = table[_NOISE, :DOUBLINGS], table[_COARSER_NOISE, :DOUBLINGS]
    fill_variances(noise, noise_rows, count)
    for level in range(DOUBLINGS):
        noise[level] += cycle_noise[level]
        coarser[level] = max(noise[level], _ONE_COUNT * count * count)
    # Rounding averages out over many counts, but the step of one is no change of speed.
    for variances in (noise, coarser):
        first, direction, fastest_now = measure_rates(bins, variances, table)
        rates = rates_in(table, first, direction, fastest_now)
        if not (count and hangs_on_one_count(rates, count)):
            break
    now, value, sd = bins[-1, LAST], bins[-1, VALUE], math.sqrt(noise[0])
    velocity = present_velocity(rates) if direction else recent_slope(bins)
    lowest = lowest_noise_with(lowest_noise, sd, readings)
    doubt = objection(bins, rates, noise, count, readings, abs(velocity), lowest)
    first += groups_before(rates, now - stopped_at)
    plain = _plainly_not_accelerating(rates_in(table, first, direction, fastest_now))
    return now, value, velocity, sd, lowest, plain, doubt, first, direction, fastest_now


@inlined
def _plainly_not_accelerating(rates: Rates) -> int:
    if not rates.direction:
        return _STILL
    if has_stalled(rates):
        return _STOPPED
    if len(rates.log_speed) < _FEWEST_SPEEDS:
        return _TOO_LITTLE
    return _STEADY if clearest_rise(rates) < _LEAST_LOG_SPEED_RISE else _NONE
