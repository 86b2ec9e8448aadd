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
from estimators.failure_time.survey import Survey, survey

# A reading this far off course is looked at straight away.
_LEEWAY_NOISE_SDS, _LEEWAY_SHARE_OF_MOVEMENT = 6.03, 0.301
_ANY = (0.0, 0.0, 0.0, math.inf)  # a course that no value leaves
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
        # From `_next` on, these have passed the screen, and have yet to be kept.
        self._screened = self._single = np.zeros((4, 1))
        self._next = self._end = 0

    @property
    def bins(self) -> Floats:
        return self._history.bins

    @property
    def interval(self) -> float:
        """Between the last few readings that are kept."""
        if self._next < self._end:
            return self._screened.item(_INTERVAL, self._next - 1)
        return self.screen.course.interval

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
        table, history = self._single, self._history
        table[_TIME, 0], table[_VALUE, 0], table[_RESOLUTION, 0] = time, value, resolution
        history.size = _store(history.rows, history.size, self._noise.rows, table, 0, 1, *_ANY)[0]
        return value

    def keep_many(
        self, times: Floats, values: Floats, start: int, stop: int, course: list[float]
    ) -> tuple[int, bool]:
        """Screens and keeps readings from `start`, while they are plain and on this course.

        Gives how many, and whether the last of them was off it. The screen runs on beyond `stop`,
        so the caller must go on to the end of `times`.
        """
        if self._next == self._end and not self._screen_ahead(times[start:], values[start:]):
            return 0, False
        history, first = self._history, self._next
        until = min(first + stop - start, self._end)
        history.size, self._next, off_course = _store(
            history.rows, history.size, self._noise.rows, self._screened, first, until, *course
        )
        return self._next - first, off_course

    def _screen_ahead(self, times: Floats, values: Floats) -> bool:
        if self.screen.held or not self.screen.course.can_follow_many:
            return False
        if not (count := self._cycles.count_until_due(times)):
            return False
        table = self._screened = self.screen.take_many(times[:count], values[:count])
        self._cycles.add_many(table[_TIME], table[_VALUE])
        if cycle := self._cycles.cycle:
            table[_VALUE] -= [cycle.at(time) for time in table[_TIME].tolist()]
        self._next, self._end = 0, table.shape[1]
        return table.size > 0

    def bins_with(self, readings: list[Reading]) -> Floats:
        """The bins as they would be with these readings, which are not kept."""
        cycle = self._cycles.cycle
        rows = [(t, value - (cycle.at(t, heat) if cycle else 0.0)) for t, value, heat in readings]
        return np.vstack([self.bins, unpooled(*np.array(rows).T)])

    def survey(self, bins: Floats, stopped_at: float | None, lowest_noise: float) -> Survey:
        """`stopped_at` is the end of the last surge."""
        resolution, ahead = self.screen.course.resolution, self._end - self._next
        count = self._screened.item(_RESOLUTION, self._next - 1) if ahead else resolution.size
        cycle, readings = self._cycles.cycle, resolution.readings + 1 - ahead
        left_over = cycle.leftover(self.interval) if cycle else _NO_CYCLE
        since = -math.inf if stopped_at is None else stopped_at
        return Survey(
            *survey(bins, self._noise.rows, left_over, count, readings, since, lowest_noise)
        )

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
