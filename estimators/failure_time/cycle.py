"""The daily cycle that sunshine gives a sensor: learned from its readings, and taken out.

Times may be in any unit, so the length of a day is learned too. The last readings are kept as
means of 1, 4, 16, … and each of those series is searched for a cycle. One that is found is fitted
again several times a day. A thermometer then tells how today differs from the usual day.
"""

import math

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, kernel, subroutine
from estimators.failure_time.harmonics import (
    FEWEST_CYCLES,
    HARMONICS,
    HarmonicFit,
    cycle_at,
    fit_harmonics,
    strongest_period,
)
from estimators.failure_time.noise import DOUBLINGS
from estimators.stored import check_shape

_SERIES, _POOLED, _KEPT = 7, 4, 128
_TIME, _VALUE, _TEMPERATURE = range(3)
# A series is searched every so many means while it is young, and less often later.
_FEWEST_MEANS, _MEANS_BETWEEN_SEARCHES = 48, 24
_YOUNG_MEANS, _MEANS_BETWEEN_LATE_SEARCHES = 240, 120
# Shorter cycles are left to the series before, which shows more of their shape.
_FEWEST_MEANS_IN_A_CYCLE, _FEWEST_READINGS_IN_A_CYCLE = 7.03, 2.83
# The first harmonic's squared amplitude, in variances of its terms.
_SIGNIFICANT = 50.0
# Ground goes one way, however regular its surges: a cycle must go back by this many amplitudes.
_LEAST_RETURN, _COUNTS = 0.503, 1.03
_SAME_PERIOD, _STRONGER, _PERIOD_KEPT = 0.1, 1.2, 0.95
_FITTED_CYCLES, _FITS_IN_A_CYCLE = 4.03, 2.1
# Weather changes the cycle by this share from one fit to the next, and leaves this share unknown.
_CHANGE, _UNKNOWN = 0.14, 0.2
# A thermometer counts if this share of its readings came, and explains this share of the misfit.
_LEAST_KNOWN, _LEAST_EXPLAINED = 0.703, 0.3
# In amplitudes of the cycle: a thermometer that drifts must not be able to fake a failure.
_MOST_FROM_THERMOMETER = 3.03
_ORDERS = np.arange(1.0, HARMONICS + 1)
_ORDERS_OF_TERMS = np.repeat(_ORDERS, 2)


class Thermometer(Struct):
    """How the sensor follows the temperature's departure from the usual day."""

    terms: Floats
    mean: float
    widest: float
    """A departure beyond this is the thermometer's fault."""
    gain: float
    explained: float

    def __post_init__(self) -> None:
        check_shape("terms", self.terms, 2 * HARMONICS)

    def departure(self, cycles: float, temperature: float) -> float | None:
        departure = temperature - self.mean - cycle_at(self.terms, cycles, 0.0)
        return departure if abs(departure) < self.widest else None


class Cycle(Struct):
    series: int
    period: float
    period_weight: float
    epoch: float
    terms: Floats
    variance: float
    thermometer: Thermometer | None
    drift: float
    """What the thermometer has explained of slower changes, up to its present mean."""

    def __post_init__(self) -> None:
        check_shape("terms", self.terms, 2 * HARMONICS)
        if not (self.period > 0 and 0 <= self.series < _SERIES):
            raise ValueError(f"`period` {self.period} or `series` {self.series} is out of range")

    def at(self, time: float, temperature: float | None = None, width: float = 0.0) -> float:
        """What it adds to a reading, or on average to those within `width` around the time."""
        cycles = (time - self.epoch) / self.period
        swing = cycle_at(self.terms, cycles, width / self.period) + self.drift
        if temperature is None or self.thermometer is None:
            return swing
        return swing + self.thermometer.gain * (
            self.thermometer.departure(cycles, temperature) or 0
        )

    def doubts(self, time: float, temperature: float) -> bool:
        """Whether this is a thermometer's fault, and no weather."""
        known, cycles = self.thermometer, (time - self.epoch) / self.period
        return known is not None and known.departure(cycles, temperature) is None

    @property
    def amplitudes(self) -> Floats:
        return np.hypot(self.terms[::2], self.terms[1::2])

    @property
    def speed(self) -> float:
        """In proportion to the false speed that it causes."""
        return math.hypot(*(self.amplitudes * _ORDERS)) / self.period

    def leftover(self, interval: float) -> Floats:
        """[DOUBLINGS]: the Allan variance that weather leaves in means of 1, 2, 4, … readings."""
        unknown = _UNKNOWN**2 * (1 - self.thermometer.explained if self.thermometer else 1)
        return _allan_variances(self.terms, interval / self.period, unknown)

    def follow(self, means: Floats) -> None:
        """Fit the last few cycles, and believe the fit as far as the movement lets it be clear."""
        now = means[-1, _TIME]
        means = means[means[:, _TIME].searchsorted(now - _FITTED_CYCLES * self.period) :]
        self.variance += _CHANGE**2 * float(self.terms[:2] @ self.terms[:2])
        if len(means) < 12 or now - means[0, _TIME] < 2.53 * self.period:
            return
        cycles = (means[:, _TIME] - self.epoch) / self.period
        fit = self._fit(cycles, means[:, _VALUE])
        trust = self.variance / (self.variance + 4 * fit.variance + 1e-300)
        if not math.isfinite(trust * fit.terms.sum()):
            return
        self.terms += trust * (fit.terms - self.terms)
        self.variance *= 1 - trust
        self._follow_thermometer(cycles, means[:, _TEMPERATURE], fit, trust)

    def refine(self, found: "Cycle") -> None:
        """Take in a new estimate of its period."""
        # The phase is best known in the middle of the fitted cycles, so it is kept there.
        self.epoch += self.period * round((found.epoch - self.epoch) / self.period - 2.03)
        self.period_weight = _PERIOD_KEPT * self.period_weight + found.period_weight
        self.period += (found.period - self.period) * found.period_weight / self.period_weight
        self.series = min(self.series, found.series)
        self.variance = max(self.variance, found.variance)

    def _fit(self, cycles: Floats, values: Floats) -> HarmonicFit:
        fit = fit_harmonics(cycles, values.copy())
        if self.series:  # means are flatter than the readings in them
            half_turn = math.pi * (cycles[-1] - cycles[0]) / (len(cycles) - 1)
            angles = _ORDERS_OF_TERMS * half_turn
            fit.terms[:] /= np.maximum(np.sin(angles) / angles, 0.5)
        return fit

    def _follow_thermometer(
        self, cycles: Floats, temperatures: Floats, fit: HarmonicFit, trust: float
    ) -> None:
        before, self.thermometer = self.thermometer, None
        known = np.isfinite(temperatures)
        if np.count_nonzero(known) < _LEAST_KNOWN * len(known):
            return
        temperatures = np.interp(cycles, cycles[known], temperatures[known])
        heat = self._fit(cycles, temperatures)
        product = np.sum(heat.residuals * fit.residuals)
        gain = float(product / np.sum(heat.residuals**2))
        explained = float(gain * product / np.sum(fit.residuals**2))
        if not explained > _LEAST_EXPLAINED:
            gain = explained = 0.0
        terms, mean = heat.terms, float(temperatures.mean())
        most = _MOST_FROM_THERMOMETER * float(self.amplitudes.sum())
        if before:
            terms = before.terms + trust * (terms - before.terms)
            gain = before.gain + trust * (gain - before.gain)
            explained = before.explained + trust * (explained - before.explained)
            self.drift = max(-most, min(self.drift + before.gain * (mean - before.mean), most))
        if explained > _LEAST_EXPLAINED / 2 and math.isfinite(gain * terms.sum()):
            widest = _MOST_FROM_THERMOMETER * float(np.ptp(temperatures))
            widest = min(widest, most / abs(gain)) if gain else widest
            self.thermometer = Thermometer(terms, mean, widest, gain, explained)


class CycleSearch(Struct):
    means: Floats
    """[_SERIES, _KEPT, 2 or 3]: rings of times, values and, from the first on, temperatures."""
    readings: int
    cycle: Cycle | None
    fit_at: float

    def __post_init__(self) -> None:
        check_shape("means", self.means, _SERIES, _KEPT, 2 if self.means.shape[2:] == (2,) else 3)

    @classmethod
    def empty(cls) -> "CycleSearch":
        return cls(np.zeros((_SERIES, _KEPT, 2)), 0, None, 0.0)

    def add(self, time: float, value: float, temperature: float | None, resolution: float) -> None:
        """Learn from a reading. `cycle` becomes another object when a new one is found."""
        if temperature is None or (self.cycle and self.cycle.doubts(time, temperature)):
            temperature = math.nan
        elif self.means.shape[2] <= _TEMPERATURE:
            self.means = np.dstack([self.means, np.full((_SERIES, _KEPT), math.nan)])
        _keep_one(self.means, self.readings, time, value, temperature)
        self.readings += 1
        if self.readings % _MEANS_BETWEEN_SEARCHES == 0:
            for series in _due_for_search(self.readings):
                self._search(series, resolution)
        if self.cycle and time >= self.fit_at:
            self.fit_at = time + self.cycle.period / _FITS_IN_A_CYCLE
            with np.errstate(all="ignore"):
                self.cycle.follow(self._series(self.cycle.series))

    def count_until_due(self, times: Floats) -> int:
        """How many readings at these times come before one that is due for a search or a fit."""
        due = (self.readings // _MEANS_BETWEEN_SEARCHES + 1) * _MEANS_BETWEEN_SEARCHES
        while not _due_for_search(due):
            due += _MEANS_BETWEEN_SEARCHES
        before_fit = int(times.searchsorted(self.fit_at)) if self.cycle else len(times)
        return min(due - self.readings - 1, before_fit)

    def add_many(self, times: Floats, values: Floats) -> None:
        """Readings without temperatures, and no more than `count_until_due`."""
        _keep_many(self.means, self.readings, times, values)
        self.readings += len(times)

    def _series(self, series: int) -> Floats:
        return _unbroken(self.means[series], self.readings // _POOLED**series)

    def _search(self, series: int, resolution: float) -> None:
        means = self._series(series)
        if len(means) < _FEWEST_MEANS:
            return
        times, values = means[:, _TIME].copy(), means[:, _VALUE].copy()
        fewest = _FEWEST_MEANS_IN_A_CYCLE if series else _FEWEST_READINGS_IN_A_CYCLE
        span = float(times[-1]) - float(times[0])
        period = strongest_period(times, values, fewest * span / (len(times) - 1))
        if not period > 0:
            return
        # Flicker between two counts goes back too, and as regularly as the counts come.
        way_back = min(_largest_fall(values), _largest_fall(-values)) - _COUNTS * resolution
        # A lopsided cycle's second harmonic can stand out more than its first.
        for tried in (2 * period, period) if span > 2 * FEWEST_CYCLES * period else (period,):
            fit = fit_harmonics((times - times[-1]) / tried, values)
            amplitude = math.hypot(fit.terms[0], fit.terms[1])
            significance = amplitude * amplitude / (fit.variance + 1e-300)
            if significance > _SIGNIFICANT and way_back > _LEAST_RETURN * amplitude:
                weight = min(significance, 1e4) * (span / tried) ** 2
                now = float(times[-1])
                self._adopt(Cycle(series, tried, weight, now, fit.terms, fit.variance, None, 0.0))
                return

    def _adopt(self, found: Cycle) -> None:
        known = self.cycle
        if known and abs(found.period / known.period - 1) < _SAME_PERIOD:
            known.refine(found)
        elif not known or found.speed > _STRONGER * known.speed:
            found.drift = known.drift if known else 0.0
            self.cycle = found


def _due_for_search(readings: int) -> list[int]:
    """The series that are searched at this number of readings."""
    due = []
    for series in range(_SERIES):
        count, rest = divmod(readings, _POOLED**series)
        if rest or count % _MEANS_BETWEEN_SEARCHES or count < _FEWEST_MEANS:
            break
        if count < _YOUNG_MEANS or count % _MEANS_BETWEEN_LATE_SEARCHES == 0:
            due.append(series)
    return due


def _largest_fall(values: Floats) -> float:
    return float((np.maximum.accumulate(values) - values).max())


@subroutine
def _keep(means: Floats, count: int, time: float, value: float, temperature: float) -> None:
    """Every fourth entry of one series makes, with the three before, an entry of the next."""
    has_temperatures = means.shape[2] > _TEMPERATURE
    for series in range(_SERIES):
        ring, at = means[series], count % _KEPT
        ring[at, _TIME], ring[at, _VALUE] = time, value
        if has_temperatures:
            ring[at, _TEMPERATURE] = temperature
        if (count + 1) % _POOLED:
            return
        time = value = temperature = 0.0
        for index in range(at + 1 - _POOLED, at + 1):
            time += ring[index, _TIME] / _POOLED
            value += ring[index, _VALUE] / _POOLED
            temperature += ring[index, _TEMPERATURE] / _POOLED if has_temperatures else 0.0
        count //= _POOLED


_keep_one = kernel(_keep)


@kernel
def _keep_many(means: Floats, count: int, times: Floats, values: Floats) -> None:
    for index in range(len(times)):
        _keep(means, count + index, times[index], values[index], np.nan)


@kernel
def _unbroken(ring: Floats, count: int) -> Floats:
    """[means, 3], oldest first, back to the last gap that is a third as long as all the rest."""
    size = min(count, _KEPT)
    means = np.empty((size, 3))
    for index in range(size):
        means[index, _TEMPERATURE] = np.nan
        for column in range(ring.shape[1]):
            means[index, column] = ring[(count - size + index) % _KEPT, column]
    span = means[-1, _TIME] - means[0, _TIME]
    for index in range(size - 1, 0, -1):
        if means[index, _TIME] - means[index - 1, _TIME] > 0.253 * span:
            return means[index:]
    return means


@kernel
def _allan_variances(terms: Floats, cycles: float, share: float) -> Floats:
    """[DOUBLINGS]: this share of them, for readings so many cycles apart."""
    variances = np.empty(DOUBLINGS)
    for level in range(DOUBLINGS):
        variances[level] = 0.0
        for harmonic in range(1, HARMONICS + 1):
            angle = np.pi * harmonic * cycles * (1 << level)
            square = terms[2 * harmonic - 2] ** 2 + terms[2 * harmonic - 1] ** 2
            variances[level] += share * square * min(min(angle * angle, 0.5), 1 / (angle * angle))
    return variances
