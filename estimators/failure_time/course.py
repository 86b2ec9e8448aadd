"""Where a sensor's next reading is expected, and how far off it may be without being a jump."""

import math
from itertools import pairwise
from statistics import median

import numpy as np
from msgspec import Struct

from estimators.failure_time.compiled import Floats, inlined, kernel
from estimators.failure_time.resolution import Resolution

# Time, value, and the temperature if there is one.
Reading = tuple[float, float, float | None]

_READINGS = 5
_MEMORY_READINGS = 48
_CLEAR_STEP = 10.03  # in mean misses
# A reading may miss by this many mean misses or counts, whichever is more. No round numbers:
# quantised values would tie with them, and rounding decide.
_MEAN_MISSES, COUNTS = 6.53, 2.61
# Beyond that, the speed may rise or fall by these multiples of itself from one reading to the next.
FASTER, _SLOWER = 2.03, 1.07


class Course(Struct):
    recent: list[Reading]
    velocity: float
    span: float
    """The time over which `velocity` was measured."""
    mean_miss: float
    misses: int
    resolution: Resolution

    @classmethod
    def unknown(cls) -> "Course":
        return cls([], 0.0, 0.0, 0.0, 0, Resolution.unknown())

    @property
    def interval(self) -> float:
        """Between the last few readings."""
        return self.span / (_READINGS - 1)

    def miss(self, before: Reading, after: Reading) -> tuple[float, float]:
        """How far `after` is off the course from `before`, and how far it may be."""
        elapsed, moved = after[0] - before[0], after[1] - before[1]
        return _miss(elapsed, moved, self.velocity, self.span, self.mean_miss, self.resolution.size)

    def is_jump(self, before: Reading, after: Reading) -> bool:
        miss, leeway = self.miss(before, after)
        return abs(miss) > leeway

    def is_way_back(self, reading: Reading, leeway: float) -> bool:
        """Whether it returns from one or two strays that were just small enough to pass."""
        step = abs(reading[1] - self.recent[-1][1])
        for before in self.recent[-3:-1]:
            expected = velocity_between(self.recent[0], before) * (reading[0] - before[0])
            if abs(reading[1] - before[1] - expected) < min(leeway, step / 2.03):
                return True
        return False

    def value_before(self, after: Reading, time: float) -> float:
        """On a parabola where the steps stand clear of the scatter, and else on a line."""
        before, last = self.recent[-2:][0], self.recent[-1]
        velocity = velocity_between(last, after)
        if before[0] < last[0] and abs(velocity) * self.interval > _CLEAR_STEP * self.mean_miss:
            bend = (velocity - velocity_between(before, last)) / (after[0] - before[0])
            velocity -= bend * (after[0] - time) if math.isfinite(bend) else 0.0
        return last[1] + velocity * (time - last[0])

    def follow(self, reading: Reading, miss: float) -> None:
        recent = self.recent
        time, value, _ = recent[-1]
        self.resolution.add(value, reading[1])
        # A gap says nothing of the scatter.
        if reading[0] - time <= self.span and math.isfinite(miss):
            self.misses += self.misses < _MEMORY_READINGS
            self.mean_miss += (abs(miss) - self.mean_miss) / self.misses
        recent.append(reading)
        if len(recent) > _READINGS:
            del recent[0]
        if len(recent) == _READINGS:
            self.span = span = reading[0] - recent[0][0]
            velocity = (reading[1] - recent[0][1]) / span if span else 0.0
            self.velocity = velocity if math.isfinite(velocity) else 0.0

    @property
    def can_follow_many(self) -> bool:
        resolution = self.resolution
        return len(self.recent) == _READINGS and not (resolution.count or resolution.slip)

    def follow_many(self, times: Floats, values: Floats) -> Floats:
        """As `follow`, up to the first jump.

        Gives [4, readings]: their times and values, and the resolution and `interval` after each.
        """
        resolution, table = self.resolution, np.empty((4, _READINGS + len(times)))
        table[:2, :_READINGS] = [*zip(*self.recent, strict=True)][:2]
        table[0, _READINGS:], table[1, _READINGS:] = times, values
        counts = resolution.smallest_change, resolution.repeats
        followed = _follow(table, self.velocity, self.span, self.mean_miss, self.misses, *counts)
        end, self.velocity, self.span, self.mean_miss, self.misses = followed[:5]
        resolution.smallest_change, resolution.repeats = followed[5:]
        resolution.readings += end - _READINGS
        resolution.update_size()
        newest = table[:2, max(end - _READINGS, _READINGS) : end].T.tolist()
        self.recent = [*self.recent, *((time, value, None) for time, value in newest)][-_READINGS:]
        return table[:, _READINGS:end].copy()

    def estimate(self, readings: list[Reading]) -> None:
        """Begin from medians, since any of these readings may be wild."""
        steps = list(pairwise(readings))
        self.recent = readings[-_READINGS:]
        self.velocity = median(velocity_between(*step) for step in steps)
        self.span = (_READINGS - 1) * median(after[0] - before[0] for before, after in steps)
        # So few misses can all be small by chance.
        self.mean_miss = 2.03 * median(abs(self.miss(*step)[0]) for step in steps)
        self.misses = len(steps)

    def move(self, expected: float, reading: Reading) -> None:
        """Go on from a reading that came in place of the expected value, and learn nothing."""
        moved = [(time, value - expected + reading[1], heat) for time, value, heat in self.recent]
        self.recent = [*moved, reading][-_READINGS:]


@inlined
def _miss(
    elapsed: float, moved: float, velocity: float, span: float, mean_miss: float, resolution: float
) -> tuple[float, float]:
    expected = velocity * elapsed
    miss = moved - expected
    scatter, counts = _MEAN_MISSES * mean_miss, COUNTS * resolution
    leeway = scatter if scatter > counts else counts
    if elapsed > span > 0:
        leeway *= elapsed / span
    return miss, leeway + abs(expected) * (FASTER if (miss > 0) == (expected > 0) else _SLOWER)


@kernel
def _follow(
    table: Floats,
    velocity: float,
    span: float,
    mean_miss: float,
    misses: int,
    smallest_change: float,
    repeats: bool,
) -> tuple[int, float, float, float, int, float, bool]:
    """Gives the column at which it stopped, and what has become of its other arguments."""
    times, values, at = table[0], table[1], _READINGS
    while at < len(times):
        elapsed, moved = times[at] - times[at - 1], values[at] - values[at - 1]
        miss, leeway = _miss(elapsed, moved, velocity, span, mean_miss, smallest_change * repeats)
        if not (abs(miss) <= leeway and math.isfinite(miss)):
            break
        repeats = repeats or moved == 0
        if moved and (abs(moved) < smallest_change or smallest_change == 0):
            smallest_change = abs(moved)
        if elapsed <= span:
            misses += misses < _MEMORY_READINGS
            mean_miss += (abs(miss) - mean_miss) / misses
        span = times[at] - times[at - _READINGS + 1]
        velocity = (values[at] - values[at - _READINGS + 1]) / span
        velocity = velocity if math.isfinite(velocity) else 0.0
        table[2, at], table[3, at] = smallest_change * repeats, span / (_READINGS - 1)
        at += 1
    return at, velocity, span, mean_miss, misses, smallest_change, repeats


def velocity_between(before: Reading, after: Reading) -> float:
    """0 where the times are too close to tell apart."""
    elapsed = after[0] - before[0]
    velocity = (after[1] - before[1]) / elapsed if elapsed else 0.0
    return velocity if math.isfinite(velocity) else 0.0
