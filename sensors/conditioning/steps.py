"""Jumps that moving ground does not make: back towards the start, or a lurch and a dead stop.

Either may be a person re-zeroing the sensor, or the slide tearing it out; the readings cannot tell.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from sensors.readings import Floats, count_leading

Shock = Literal["step", "return", "halt"]

_ORDINARY_CHANGES, _FEWEST_CHANGES = 64, 8
_JUMP = 25  # times the ordinary change
_STILL, _STILL_READINGS = 1 / 50, 3  # of the lurch
_LEVELS = 3  # a level counts once so many readings agree, so that a spike's fall is no step
# An angle computed from several axes shifts a little when another axis steps, which makes one
# whole count look like a jump. It is known by coming twice, at no more than this many shifts.
_MOST_SHIFTS_IN_A_COUNT, _SAME_SIZE = 100, 0.1
_COUNTS = 2.5  # the least jump


class StepWatch(Struct):
    start: float | None = None
    levels: list[float] = []
    changes: list[float] = []
    ordinary: float = 0.0
    """The median size of a change, or 0 until it is known."""
    counted: int = 0
    start_before_step: float = 0.0
    step: float = 0.0
    """The size of the last step, or of all those that a return has undone."""
    since_step: int = _LEVELS
    lurch: float = 0.0
    still: int = 0
    levels_before_step: list[float] = []
    stepped: float = 0.0
    steps_running: int = 1
    """The sum and the number of the steps since those levels."""
    repeats: bool = False
    """Whether two readings running have been equal, as only a coarse sensor's are."""
    last_large: float = 0.0
    count: float = 0.0
    """One count of a coarse sensor, or 0 unless its ordinary changes are smaller."""
    smallest: float = 0.0
    """Of `changes`."""

    def __post_init__(self) -> None:
        self.smallest = min(self.changes, default=0.0)

    def is_jump(self, change: float, times: float = _JUMP) -> bool:
        return 0 < times * self.ordinary < abs(change) > _COUNTS * self.count

    def observe(self, value: float, least_step: float | None) -> Shock | None:
        """`least_step` replaces the test of a step's size against the ordinary changes."""
        if self.start is None:
            self.restart(value)
            return None
        change, shock = value - self.levels[-1], None
        self.since_step += 1
        if not change:
            self.repeats = True
        elif self.repeats:
            self._learn_count([(abs(change), self.smallest)])
        if least_step or self.lurch or self.since_step <= _LEVELS or self.is_jump(change):
            shock = self._step(value, change, least_step) or self._halt(change)
        self.levels.append(value)
        del self.levels[:-_LEVELS]
        if change:
            self._learn(abs(change))
        return shock

    def count_ordinary(self, values: Floats, least_step: float | None) -> int:
        """How many of these, from the first, `observe` would do no more than learn from."""
        if self.start is None or self.lurch or self.since_step < _LEVELS:
            return 0
        sizes = np.abs(np.diff(values, prepend=self.levels[-1]))
        if len(self.changes) < _ORDINARY_CHANGES:
            return count_leading(sizes == 0)
        windows = np.sort(self._windows(sizes[sizes > 0]))
        middle = windows[:, _ORDINARY_CHANGES // 2 - 1] + windows[:, _ORDINARY_CHANGES // 2]
        learnt = (sizes > 0).cumsum() - (sizes > 0) + self.counted % _FEWEST_CHANGES
        ordinary = np.append(self.ordinary, middle / 2)[learnt // _FEWEST_CHANGES]
        return count_leading((sizes <= _JUMP * ordinary) & (sizes < (least_step or np.inf)))

    def skip(self, values: Floats) -> None:
        """`observe`, for ordinary values."""
        sizes = np.abs(np.diff(values, prepend=self.levels[-1]))
        self.since_step += len(values)
        self.levels = [*self.levels, *values[-_LEVELS:].tolist()][-_LEVELS:]
        still = 0 if self.repeats else count_leading(sizes > 0)
        self.repeats |= still < len(sizes)
        if not len(sizes := sizes[sizes > 0]):
            return
        windows = self._windows(sizes)
        if self.repeats:
            smallest = self._smallest_before(sizes, windows)
            self._learn_count(zip(sizes[still:].tolist(), smallest[still:].tolist(), strict=True))
        self.counted += len(sizes)
        if len(windows):
            self.changes, self.ordinary = windows[-1].tolist(), float(np.median(windows[-1]))
            sizes = sizes[len(sizes) - self.counted % _FEWEST_CHANGES :]
        self.changes += sizes.tolist()
        self.smallest = min(self.changes)

    def _windows(self, sizes: Floats) -> Floats:
        """[windows, _ORDINARY_CHANGES]: `changes`, each time that these sizes renew `ordinary`."""
        first = len(self.changes) - _ORDINARY_CHANGES + (-self.counted - 1) % _FEWEST_CHANGES + 1
        every = sliding_window_view(np.append(self.changes, sizes), _ORDINARY_CHANGES)
        return every[first::_FEWEST_CHANGES]

    def _smallest_before(self, sizes: Floats, windows: Floats) -> Floats:
        """`smallest` before each of these sizes is learnt."""
        had = self.counted % _FEWEST_CHANGES
        since = np.full((len(windows) + 1, _FEWEST_CHANGES), np.inf)
        since.flat[had + 1 : had + len(sizes) + 1] = sizes
        since[:, 0] = np.append(min(self.changes), windows.min(axis=1))
        return np.minimum.accumulate(since, axis=1).ravel()[had : had + len(sizes)]

    def restart(self, value: float) -> None:
        self.start, self.levels = value, [value]

    def _step(self, value: float, change: float, least_step: float | None) -> Shock | None:
        assert self.start is not None
        if self.since_step <= _LEVELS and self._has_returned(value, change):
            self.start, self.step = self.start_before_step, self.stepped or self.step
            self.levels, self.since_step = [value], _LEVELS
            return "return"
        if abs(change) < least_step if least_step else not self.is_jump(change):
            return None
        travel = min((level - self.start for level in self.levels), key=abs)
        given_back = travel - (value - self.start)
        large = abs(given_back) >= least_step if least_step else self.is_jump(given_back)
        half_way = least_step or abs(given_back) >= abs(travel) / 2
        # Before it has travelled, a sensor has no direction, and any jump is a movement.
        if not (large and half_way and given_back * travel > 0 and self.is_jump(travel, _JUMP / 2)):
            return None
        if self.since_step > _LEVELS:
            self.start_before_step, self.levels_before_step = self.start, self.levels
            self.stepped, self.steps_running = 0.0, 0
        self.stepped += change
        self.steps_running += 1
        self.step, self.since_step, self.lurch = change, 0, 0.0
        self.restart(value)  # the next re-zero will return to this level
        return "step"

    def _has_returned(self, value: float, change: float) -> bool:
        """To where it was before the step, even by way of other wild readings."""
        misses = [value - level for level in self.levels_before_step] or [change + self.step]
        # It must jump back: a sensor torn out and left at zero is also near an earlier level.
        return min(map(abs, misses)) < abs(self.stepped or self.step) / 4 < abs(change)

    def _halt(self, change: float) -> Shock | None:
        if self.is_jump(change) and abs(change) > _STILL * self.lurch:
            self.lurch, self.still = abs(change), 0
        elif self.lurch and abs(change) <= _STILL * self.lurch:
            self.still += 1
            if self.still == _STILL_READINGS:
                self.lurch = 0.0
                return "halt"
        else:
            self.lurch = 0.0
        return None

    def _learn_count(self, changes: Iterable[tuple[float, float]]) -> None:
        """From the size of each change of a sensor that repeats, and `smallest` before it."""
        count, last_large, fewest = self.count, self.last_large, _JUMP / 2
        for size, smallest in changes:
            if count:
                if count / 4 < size < count / 2:
                    count = 0.0  # no coarse sensor reads between two counts
            elif smallest and fewest < size / smallest < _MOST_SHIFTS_IN_A_COUNT:
                count, last_large = (
                    size if abs(size - last_large) < _SAME_SIZE * size else 0.0,
                    size,
                )
        self.count, self.last_large = count, last_large

    def _learn(self, size: float) -> None:
        self.changes.append(size)
        self.counted += 1
        if self.counted % _FEWEST_CHANGES == 0:
            del self.changes[:-_ORDINARY_CHANGES]
            ordered, half = sorted(self.changes), len(self.changes) // 2
            self.smallest, self.ordinary = ordered[0], (ordered[half] + ordered[~half]) / 2
        elif size < self.smallest or not self.smallest:
            self.smallest = size
