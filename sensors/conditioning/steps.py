"""Jumps that moving ground does not make: back towards the start, or a lurch and a dead stop.

Either may be a person re-zeroing the sensor, or the slide tearing it out; the readings cannot tell.
"""

from statistics import median
from typing import Literal

from msgspec import Struct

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

    def is_jump(self, change: float, times: float = _JUMP) -> bool:
        return 0 < times * self.ordinary < abs(change) > _COUNTS * self.count

    def observe(self, value: float, least_step: float | None) -> Shock | None:
        """`least_step` replaces the test of a step's size against the ordinary changes."""
        if self.start is None:
            self.restart(value)
            return None
        change, shock = value - self.levels[-1], None
        self.since_step += 1
        self._learn_count(abs(change))
        if least_step or self.lurch or self.since_step <= _LEVELS or self.is_jump(change):
            shock = self._step(value, change, least_step) or self._halt(change)
        self.levels.append(value)
        del self.levels[:-_LEVELS]
        if change:
            self._learn(abs(change))
        return shock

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

    def _learn_count(self, size: float) -> None:
        if size == 0:
            self.repeats = True
        elif self.count / 4 < size < self.count / 2:
            self.count = 0.0  # no coarse sensor reads between two counts
        elif self.repeats and self.changes and not self.count:
            shifts = size / min(self.changes)
            if _JUMP / 2 < shifts < _MOST_SHIFTS_IN_A_COUNT:
                if abs(size - self.last_large) < _SAME_SIZE * size:
                    self.count = size
                self.last_large = size

    def _learn(self, size: float) -> None:
        self.changes.append(size)
        self.counted += 1
        if self.counted % _FEWEST_CHANGES == 0:
            del self.changes[:-_ORDINARY_CHANGES]
            self.ordinary = median(self.changes)
