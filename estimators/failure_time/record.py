"""A sensor's record as the calibrated model sees it: no outliers, no knocks, no daily cycle."""

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats
from estimators.failure_time.course import Reading
from estimators.failure_time.cycle import Cycle, CycleSearch
from estimators.failure_time.history import (
    FIRST,
    LAST,
    TIME,
    VALUE,
    History,
    HistoryState,
    unpooled,
)
from estimators.failure_time.noise import Noise
from estimators.failure_time.rates import Rates, hangs_on_one_count, measure_rates
from estimators.failure_time.screen import Screen

# The variance, in squared counts, at which two means a count apart do not yet give a speed.
_ONE_COUNT = 1 / 37


class RecordState(Struct):
    screen: Screen
    cycles: CycleSearch
    history: HistoryState
    noise: Noise


class Record:
    def __init__(self, state: RecordState | None = None) -> None:
        self.screen = state.screen if state else Screen.empty()
        self._cycles = state.cycles if state else CycleSearch.empty()
        self._noise = state.noise if state else Noise.unknown()
        self._history = History()
        if state:
            self._history.restore(state.history)

    @property
    def bins(self) -> Floats:
        return self._history.bins

    def state(self) -> RecordState:
        return RecordState(self.screen, self._cycles, self._history.state(), self._noise)

    def keep(self, reading: Reading) -> float:
        """Add a reading that has passed the screen. Returns its value without the cycle."""
        time, value, temperature = reading
        known = self._cycles.cycle
        resolution = self.screen.course.resolution.size
        self._cycles.add(time, value, temperature, resolution)
        if cycle := self._cycles.cycle:
            if cycle is not known:
                self._replace_cycle(known, cycle)
            value -= cycle.at(time, temperature)
        self._history.add(time, value)
        self._noise.add(time, value, resolution)
        return value

    def bins_with(self, readings: list[Reading]) -> Floats:
        """The bins as they would be with these readings, which are not kept."""
        cycle = self._cycles.cycle
        rows = [(t, value - (cycle.at(t, heat) if cycle else 0.0)) for t, value, heat in readings]
        return np.vstack([self.bins, unpooled(*np.array(rows).T)])

    def variances(self) -> Floats:
        """[DOUBLINGS]: of all that is not movement, in a mean of 1, 2, 4, … readings."""
        variances = self._noise.variances(self.screen.course.resolution.size)
        if cycle := self._cycles.cycle:
            variances += cycle.leftover(self.screen.course.interval)
        return variances

    def rates(self, bins: Floats, variances: Floats) -> Rates:
        """Rounding averages out over many counts, but the step of one is no change of speed."""
        rates, count = measure_rates(bins, variances), self.screen.course.resolution.size
        if count and hangs_on_one_count(rates, count):
            return measure_rates(bins, np.maximum(variances, _ONE_COUNT * count * count))
        return rates

    def _replace_cycle(self, old: Cycle | None, new: Cycle) -> None:
        for row in self.bins:
            time, width = float(row[TIME]), float(row[LAST] - row[FIRST])
            row[VALUE] += (old.at(time, width=width) if old else 0.0) - new.at(time, width=width)
