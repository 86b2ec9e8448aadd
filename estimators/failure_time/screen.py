"""Keep outliers and knocks out of the record, and let all true movement in.

A reading that is far off the course of the last few is a jump. It is held until the readings
after it show what it was:

- They come back to the course: an outlier, which is dropped.
- They go on at the old speed from the new level: a knock, which is subtracted from then on.
- They jump further the same way: movement, which is passed on whole.
"""

import math
from itertools import pairwise
from statistics import median

from msgspec import Struct

from estimators.failure_time.forecast import Disturbance
from estimators.failure_time.resolution import Resolution
from estimators.failure_time.settings import FEWEST_READINGS

# Time, value, and the temperature if there is one.
Reading = tuple[float, float, float | None]

_COURSE_READINGS = 5
_MEMORY_READINGS = 48
# A reading may miss the course by this many mean misses or counts, whichever is more. No round
# numbers: quantised values would tie with them, and rounding decide.
_MEAN_MISSES, _COUNTS = 6.53, 2.61
# Beyond that, the ground may treble its speed from one reading to the next, or stop.
_FASTER, _SLOWER = 2.03, 1.07
_JUMPS_OF_A_RUN = 3
_READINGS_AT_A_LEVEL = 4
_MOST_HELD = 12
# A lasting jump of fewer leeways than this is left in the record.
_LEAST_KNOCK = 1.51


class Screen(Struct):
    """Values are the sensor's own here. Only what `take` returns has the knocks taken out."""

    recent: list[Reading]
    held: list[Reading]
    velocity: float
    span: float
    """The time over which `velocity` was measured."""
    mean_miss: float
    misses: int
    resolution: Resolution
    knocked_to: float
    knocked_from: float
    """The value after the last knock, and what it would have been without any."""
    found: list[Disturbance]
    """Since the caller last emptied this."""

    @classmethod
    def empty(cls) -> "Screen":
        return cls([], [], 0.0, 0.0, 0.0, 0, Resolution.unknown(), 0.0, 0.0, [])

    @property
    def offset(self) -> float:
        """The sum of the knocks."""
        return self.knocked_to - self.knocked_from

    @property
    def interval(self) -> float:
        """Between the last few readings."""
        return self.span / (_COURSE_READINGS - 1)

    @property
    def jump_velocity(self) -> float | None:
        """Between the last two readings, while a jump is held."""
        if not (self.held and self.recent):
            return None
        return _velocity(*[self.recent[-1], *self.held][-2:])

    def take(self, reading: Reading) -> list[Reading]:
        """The readings that this one shows to be sound, oldest first."""
        if self.recent and not self.held:
            miss, leeway = self._miss(self.recent[-1], reading)
            if (
                abs(miss) <= leeway
                or self._follows_a_stray(reading, leeway)
                or self.resolution.is_count(self.recent[-1][1], reading[1])
            ):
                return [self._accept(reading, miss)]
        self.held.append(reading)
        if self.recent:
            return self._judge()
        return self._begin() if len(self.held) >= FEWEST_READINGS else []

    def resume(self, readings: list[Reading]) -> None:
        """Set the course by readings that are already in the record."""
        self._estimate_course(readings)
        self.recent = readings[-_COURSE_READINGS:]
        self._steer()

    def least_movement(self) -> list[Reading]:
        """The held readings, cut down to what would be no jump. None unless all run ahead."""
        time, value, _ = before = self.recent[-1]
        velocity, readings = self.velocity, []
        for reading in self.held:
            if not _velocity(before, reading) * velocity > self.velocity * velocity:
                return []
            velocity = min((1 + _FASTER) * velocity, _velocity(before, reading), key=abs)
            time, value, before = reading[0], value + velocity * (reading[0] - time), reading
            readings.append((time, self._level(value), reading[2]))
        return readings

    def _level(self, value: float) -> float:
        # In this order, a knock of any size costs no precision.
        return value - self.knocked_to + self.knocked_from

    def _miss(self, before: Reading, after: Reading) -> tuple[float, float]:
        """How far `after` is off the course from `before`, and how far it may be."""
        elapsed = after[0] - before[0]
        expected = self.velocity * elapsed
        miss = after[1] - before[1] - expected
        leeway = max(_MEAN_MISSES * self.mean_miss, _COUNTS * self.resolution.size)
        if elapsed > self.span > 0:
            leeway *= elapsed / self.span
        return miss, leeway + abs(expected) * (_FASTER if (miss > 0) == (expected > 0) else _SLOWER)

    def _is_jump(self, before: Reading, after: Reading) -> bool:
        miss, leeway = self._miss(before, after)
        return abs(miss) > leeway

    def _follows_a_stray(self, reading: Reading, leeway: float) -> bool:
        """The way back from a stray that was just small enough to pass is no jump."""
        last = self.recent[-1]
        for index, before in enumerate(self.recent[-3:-1]):
            velocity = _velocity(self.recent[0], before) if index or len(self.recent) > 3 else 0.0
            miss = reading[1] - before[1] - velocity * (reading[0] - before[0])
            if abs(miss) < min(leeway, abs(reading[1] - last[1]) / 2.03):
                return True
        return False

    def _accept(self, reading: Reading, miss: float) -> Reading:
        last = self.recent[-1]
        self.resolution.add(last[1], reading[1])
        if reading[0] - last[0] <= self.span and math.isfinite(miss):
            self.misses = min(self.misses + 1, _MEMORY_READINGS)
            self.mean_miss += (abs(miss) - self.mean_miss) / self.misses
        self.recent.append(reading)
        del self.recent[:-_COURSE_READINGS]
        self._steer()
        return reading[0], self._level(reading[1]), reading[2]

    def _accept_all(self, readings: list[Reading]) -> list[Reading]:
        self.held = []
        return [self._accept(each, self._miss(self.recent[-1], each)[0]) for each in readings]

    def _steer(self) -> None:
        if len(self.recent) >= _READINGS_AT_A_LEVEL:
            first, last = self.recent[0], self.recent[-1]
            self.velocity, self.span = _velocity(first, last), last[0] - first[0]

    def _estimate_course(self, readings: list[Reading]) -> None:
        """From medians, since any of these readings may be wild."""
        steps = list(pairwise(readings))
        self.velocity = median(_velocity(*step) for step in steps)
        self.span = (_COURSE_READINGS - 1) * median(b[0] - a[0] for a, b in steps)
        # So few misses can all be small by chance.
        self.mean_miss = 2.03 * median(abs(self._miss(*step)[0]) for step in steps)
        self.misses = len(steps)

    def _begin(self) -> list[Reading]:
        """The first readings have no course before them, so they are judged together."""
        readings, self.held = self.held, []
        self._estimate_course(readings)
        jumps = [self._is_jump(*step) for step in pairwise(readings)]
        first = next((index for index in range(3) if not jumps[index]), 0)
        if first == 2 and not self._is_jump(readings[0], readings[2]):
            first = 0
        for wild in readings[:first]:
            self._report_outlier(wild, readings[first])
        self.recent = [readings[first]]
        return [readings[first], *(r for each in readings[first + 1 :] for r in self.take(each))]

    def _judge(self) -> list[Reading]:
        last, held = self.recent[-1], self.held
        if len(held) == 1:
            return []
        miss, leeway = self._miss(last, held[-1])
        if abs(miss) <= leeway and abs(miss) < abs(self._miss(last, held[-2])[0]) / 2.03:
            for wild in held[:-1]:
                self._report_outlier(wild, last)
            return self._accept_all(held[-1:])
        if run := self._run():
            for wild in held[: -len(run)]:
                self._report_outlier(wild, last)
            return self._accept_all(run)
        level = held[-_READINGS_AT_A_LEVEL:]
        if len(level) == _READINGS_AT_A_LEVEL and self._goes_on(level):
            return self._bridge(level)
        return self._accept_all(held) if len(held) == _MOST_HELD else []

    def _run(self) -> list[Reading]:
        """The held readings, after any outliers, if they have jumped on and on in one direction."""
        for start in range(len(self.held) - _JUMPS_OF_A_RUN + 1):
            misses = [self._miss(*step) for step in pairwise([self.recent[-1], *self.held[start:]])]
            signs = [miss > 0 for miss, leeway in misses if abs(miss) > leeway / 2]
            if len(signs) >= _JUMPS_OF_A_RUN and len(set(signs)) == 1:
                return self.held[start:]
        return []

    def _goes_on(self, level: list[Reading]) -> bool:
        """Whether these readings keep the old speed. A sensor stuck at a wild value does not."""
        if any(self._is_jump(*step) for step in pairwise(level)):
            return False
        expected = abs(self.velocity) * (level[-1][0] - level[0][0])
        stuck = level[0][1] == level[-1][1] and expected > _COUNTS * self.resolution.size
        return len(self.held) == _MOST_HELD or not stuck

    def _bridge(self, level: list[Reading]) -> list[Reading]:
        last, first = self.recent[-1], level[0]
        movement = (self.velocity + _velocity(first, level[-1])) / 2 * (first[0] - last[0])
        size = first[1] - last[1] - movement
        large = abs(size) > _LEAST_KNOCK * self._miss(last, first)[1]
        low, high = sorted((last[1], first[1]))
        on_the_way = [each for each in self.held[: -len(level)] if low <= each[1] <= high]
        for wild in self.held[: -len(level)]:
            if wild not in on_the_way:
                self._report_outlier(wild, last)
        # The first change of all has nothing to be compared with.
        large = large and self.resolution.smallest_change > 0
        if not large or self.resolution.is_slip(size, self._level(last[1])):
            return self._accept_all(on_the_way + level)
        self.found.append(Disturbance("knock", (on_the_way + level)[0][0], size))
        self.knocked_to, self.knocked_from = first[1], self._level(last[1]) + movement
        self.recent = [
            (time, first[1] + (value - last[1] - movement), heat)
            for time, value, heat in self.recent
        ]
        self.recent = [*self.recent[1 - _COURSE_READINGS :], first]
        return [(first[0], self.knocked_from, first[2]), *self._accept_all(level[1:])]

    def _report_outlier(self, wild: Reading, sound: Reading) -> None:
        self.found.append(Disturbance("outlier", wild[0], self._miss(sound, wild)[0]))


def _velocity(before: Reading, after: Reading) -> float:
    """0 where the times are too close to tell apart."""
    elapsed = after[0] - before[0]
    velocity = (after[1] - before[1]) / elapsed if elapsed else 0.0
    return velocity if math.isfinite(velocity) else 0.0
