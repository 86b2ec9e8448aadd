"""A sensor's record as the calibrated model sees it: no outliers, no knocks, no daily cycle."""

import math

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, kernel
from estimators.failure_time.course import Reading
from estimators.failure_time.cycle import Cycle, CycleSearch
from estimators.failure_time.history import (
    FIRST,
    LAST,
    TIME,
    VALUE,
    History,
    HistoryState,
    append,
    unpooled,
)
from estimators.failure_time.noise import DOUBLINGS, Noise, add_block
from estimators.failure_time.quiet import GAP_SHARE
from estimators.failure_time.screen import Screen
from estimators.failure_time.survey import Survey, survey, table_for

# A reading this far off course is looked at straight away.
_LEEWAY_NOISE_SDS, _LEEWAY_SHARE_OF_MOVEMENT = 6.03, 0.301
_ANY = (0.0, 0.0, 0.0, math.inf)  # a course that no value leaves
_SCREENED_AT_ONCE = 1024
_NO_CYCLE = np.zeros(DOUBLINGS)
# The rows of a table of readings that have passed the screen.
_TIME, _VALUE, _RESOLUTION, _INTERVAL = range(4)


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
        # Readings that the screen has run ahead over, and the columns up to which they are kept,
        # and have had the cycle taken out.
        self._screened = self._single = np.zeros((4, 1))
        self._kept = self._without_cycle_until = self._end = 0

    @property
    def bins(self) -> Floats:
        return self._history.bins

    @property
    def interval(self) -> float:
        """Between the last few readings that are kept."""
        if self._kept < self._end:
            return self._screened.item(_INTERVAL, self._kept - 1)
        return self.screen.course.interval

    def state(self) -> RecordState:
        return RecordState(self.screen, self._cycles, self._history.state(), self._noise)

    def keep(self, reading: Reading) -> float:
        """Add a reading that has passed the screen. Returns its value without the cycle."""
        table, history = self._single, self._history
        resolution = self.screen.course.resolution.size
        value = self._without_cycle(*reading, resolution)
        table[_TIME, 0], table[_VALUE, 0], table[_RESOLUTION, 0] = reading[0], value, resolution
        history.size = _store(history.rows, history.size, self._noise.rows, table, 0, 1, *_ANY)[0]
        return value

    def keep_many(
        self, times: Floats, values: Floats, start: int, stop: int, course: list[float]
    ) -> tuple[int, bool]:
        """Screens and keeps readings from `start`, while they show no jump and are on this course.

        Gives how many, and whether the last of them was off it. The screen runs on beyond `stop`,
        so the caller must go on to the end of `times`.
        """
        if self._kept == self._end:
            ahead = slice(start, start + _SCREENED_AT_ONCE)
            if not self._screen_ahead(times[ahead], values[ahead]):
                return 0, False
        if self._kept == self._without_cycle_until:
            self._take_cycle_out()
        history, first = self._history, self._kept
        until = min(first + stop - start, self._without_cycle_until)
        history.size, self._kept, off_course = _store(
            history.rows, history.size, self._noise.rows, self._screened, first, until, *course
        )
        count = self._kept - first
        if self._kept == self._end:
            self._screened = self._single  # so that a long table is not held on to
        return count, off_course

    def _screen_ahead(self, times: Floats, values: Floats) -> bool:
        if self.screen.held or not self.screen.course.can_follow_many:
            return False
        self._screened = self.screen.take_many(times, values)
        self._kept, self._without_cycle_until, self._end = 0, 0, self._screened.shape[1]
        return bool(self._end)

    def _take_cycle_out(self) -> None:
        """Of the next screened reading, and those after it up to the next search or fit."""
        table, first = self._screened, self._kept
        time, value, resolution, _ = table[:, first].tolist()
        table[_VALUE, first] = self._without_cycle(time, value, None, resolution)
        end = first + 1 + self._cycles.count_until_due(table[_TIME, first + 1 :])
        times, values = table[_TIME, first + 1 : end], table[_VALUE, first + 1 : end]
        self._cycles.add_many(times, values)
        if cycle := self._cycles.cycle:
            values -= [cycle.at(time) for time in times.tolist()]
        self._without_cycle_until = end

    def _without_cycle(
        self, time: float, value: float, temperature: float | None, resolution: float
    ) -> float:
        known = self._cycles.cycle
        self._cycles.add(time, value, temperature, resolution)
        if not (cycle := self._cycles.cycle):
            return value
        if cycle is not known:
            self._replace_cycle(known, cycle)
        return value - cycle.at(time, temperature)

    def bins_with(self, readings: list[Reading]) -> Floats:
        """The bins as they would be with these readings, which are not kept."""
        cycle = self._cycles.cycle
        rows = [(t, value - (cycle.at(t, heat) if cycle else 0.0)) for t, value, heat in readings]
        return np.vstack([self.bins, unpooled(*np.array(rows).T)])

    def survey(self, bins: Floats, stopped_at: float | None, lowest_noise: float) -> Survey:
        """`stopped_at` is the end of the last surge."""
        resolution, ahead = self.screen.course.resolution, self._end - self._kept
        count = self._screened.item(_RESOLUTION, self._kept - 1) if ahead else resolution.size
        cycle, readings = self._cycles.cycle, resolution.readings + 1 - ahead
        noise = self._noise.rows, cycle.leftover(self.interval) if cycle else _NO_CYCLE
        since, table = -math.inf if stopped_at is None else stopped_at, table_for(bins)
        return Survey(*survey(bins, *noise, count, readings, since, lowest_noise, table), table)

    def _replace_cycle(self, old: Cycle | None, new: Cycle) -> None:
        for row in self.bins:
            time, width = float(row[TIME]), float(row[LAST] - row[FIRST])
            row[VALUE] += (old.at(time, width=width) if old else 0.0) - new.at(time, width=width)


@inlined
def is_off_course(
    time: float, value: float, then: float, value_then: float, velocity: float, noise_sd: float
) -> bool:
    expected = velocity * (time - then)
    leeway = _LEEWAY_NOISE_SDS * noise_sd + _LEEWAY_SHARE_OF_MOVEMENT * abs(expected)
    return abs(value - value_then - expected) > leeway or time - then > GAP_SHARE * time


@kernel
def _store(
    bins: Floats,
    size: int,
    noise_rows: Floats,
    table: Floats,
    start: int,
    stop: int,
    then: float,
    value_then: float,
    velocity: float,
    noise_sd: float,
) -> tuple[int, int, bool]:
    """Gives the number of bins, the table's next column, and whether it stopped off course."""
    for column in range(start, stop):
        time, value = table[_TIME, column], table[_VALUE, column]
        size = append(bins, size, time, value)
        add_block(noise_rows, time, value, table[_RESOLUTION, column])
        if is_off_course(time, value, then, value_then, velocity, noise_sd):
            return size, column + 1, True
    return size, stop, False
