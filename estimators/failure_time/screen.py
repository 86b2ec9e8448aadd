"""Keep outliers and knocks out of the record, and let all true movement in.

A reading that is far off the course of the last few is a jump. It is held until the readings
after it show what it was:

- They come back to the course: an outlier, which is replaced by a value between its neighbours.
- They go on from the new level: a knock, which is subtracted from then on.
- They jump further the same way: movement, which is passed on whole.
"""

from itertools import pairwise

from msgspec import Struct

from estimators.failure_time.compiled import Floats
from estimators.failure_time.course import COUNTS, FASTER, Course, Reading, velocity_between
from estimators.failure_time.forecast import Disturbance
from estimators.failure_time.settings import FEWEST_READINGS

_JUMPS_OF_A_RUN = 3
_READINGS_AT_A_LEVEL = 4
_MOST_HELD = 12
# More made-up values in a row would pass for a sensor without noise.
_MOST_REPLACED = 2
_DWARFING = 20.3
_LEAST_KNOCK = 1.51  # in leeways
# In leeways too: a record may well begin with its fastest step.
_LEAST_FIRST_OUTLIER = 3.03


class Screen(Struct):
    """Values are the sensor's own here. Only those that it passes on have the knocks taken out."""

    course: Course
    held: list[Reading]
    knocked_to: float
    knocked_from: float
    """The value after the last knock, and what it would have been without any."""
    found: list[Disturbance]
    """Since the caller last emptied this."""

    @classmethod
    def empty(cls) -> "Screen":
        return cls(Course.unknown(), [], 0.0, 0.0, [])

    @property
    def offset(self) -> float:
        """The sum of the knocks."""
        return self.knocked_to - self.knocked_from

    @property
    def jump_velocity(self) -> float | None:
        """Between the last two readings, while a jump is held."""
        if not (self.held and self.course.recent):
            return None
        return velocity_between(*[self.course.recent[-1], *self.held][-2:])

    def take(self, reading: Reading) -> list[Reading]:
        """The readings that this one shows to be sound, oldest first."""
        course = self.course
        if course.recent and not self.held:
            last = course.recent[-1]
            miss, leeway = course.miss(last, reading)
            if (
                abs(miss) <= leeway
                or course.is_way_back(reading, leeway)
                or course.resolution.is_count(last[1], reading[1])
            ):
                course.follow(reading, miss)
                return [
                    self._unknocked(reading) if self.knocked_to or self.knocked_from else reading
                ]
        self.held.append(reading)
        if course.recent:
            return self._judge() if len(self.held) > 1 else []
        return self._begin() if len(self.held) >= FEWEST_READINGS else []

    def take_many(self, times: Floats, values: Floats) -> Floats:
        """`Course.follow_many`, without the knocks. Nothing may be held."""
        table = self.course.follow_many(times, values)
        if self.knocked_to or self.knocked_from:
            table[1] = table[1] - self.knocked_to + self.knocked_from
        return table

    def least_movement(self) -> list[Reading]:
        """The held readings, cut down to what would be no jump. Empty unless all run ahead."""
        time, value, _ = last = self.course.recent[-1]
        velocity, readings = self.course.velocity, []
        for before, after in pairwise([last, *self.held]):
            measured = velocity_between(before, after)
            if not (self.course.velocity and measured / self.course.velocity > 1):
                return []
            velocity = min((1 + FASTER) * velocity, measured, key=abs)
            time, value = after[0], value + velocity * (after[0] - time)
            readings.append(self._unknocked((time, value, after[2])))
        return readings

    def _begin(self) -> list[Reading]:
        """The first readings have no course before them, so they are judged together."""
        course, readings, self.held = self.course, self.held, []
        course.estimate(readings)
        first = _first_sound(course, readings)
        course.recent = [readings[first]]
        self._drop(readings[:first])
        passed = [readings[first]]
        for reading in readings[first + 1 :]:
            passed += self.take(reading)
        return passed

    def _judge(self) -> list[Reading]:
        course, held = self.course, self.held
        if len(held) > 2 and _dwarfs(held[-3:-1], held[-3::2]) and course.is_jump(*held[-3:-1]):
            self._drop([held.pop(-2)])
        miss, leeway = course.miss(course.recent[-1], held[-1])
        if abs(miss) <= min(leeway, abs(course.miss(course.recent[-1], held[-2])[0]) / 2.03):
            return self._replace(held[:-1], held[-1]) + self._pass(held[-1:])
        # A last jump that dwarfs the run may yet be an outlier.
        if (run := self._run()) and not _dwarfs(run[-2:], run[:-1]):
            self._drop(held[: -len(run)])
            return self._pass_jumps(run)
        level = held[-_READINGS_AT_A_LEVEL:]
        if len(level) == _READINGS_AT_A_LEVEL and self._goes_on(level):
            return self._pass_level(level)
        return self._pass_jumps(held) if len(held) >= _MOST_HELD else []

    def _run(self) -> list[Reading]:
        """The held readings, after any outliers, if they have jumped on and on in one direction."""
        for start in range(len(self.held) - _JUMPS_OF_A_RUN + 1):
            steps = pairwise([self.course.recent[-1], *self.held[start:]])
            misses = (self.course.miss(*step) for step in steps)
            signs = [miss > 0 for miss, leeway in misses if abs(miss) > leeway / 2]
            if len(signs) >= _JUMPS_OF_A_RUN and len(set(signs)) == 1:
                return self.held[start:]
        return []

    def _goes_on(self, level: list[Reading]) -> bool:
        """Whether these readings keep to the course. One wild value, repeated, may yet end."""
        if any(self.course.is_jump(*step) for step in pairwise(level)):
            return False
        expected = abs(self.course.velocity) * (level[-1][0] - level[0][0])
        stuck = level[0][1] == level[-1][1] and expected > COUNTS * self.course.resolution.size
        return len(self.held) >= _MOST_HELD or not stuck

    def _pass_level(self, level: list[Reading]) -> list[Reading]:
        """After a knock, unless the jump was small, or one of a series of slips."""
        course, last, first = self.course, self.course.recent[-1], level[0]
        low, high = sorted((last[1], first[1]))
        before = self.held[: -len(level)]
        on_the_way = [each for each in before if low <= each[1] <= high]
        self._drop([each for each in before if each not in on_the_way])
        velocity = (course.velocity + velocity_between(first, level[-1])) / 2
        size = first[1] - last[1] - velocity * (first[0] - last[0])
        # The first change of all has nothing to be compared with.
        comparable = course.resolution.smallest_change > 0
        large = comparable and abs(size) > _LEAST_KNOCK * course.miss(last, first)[1]
        if not large or course.resolution.is_slip(size, self._unknocked(last)[1]):
            return self._pass(on_the_way + level)
        return self._pass_knock((on_the_way + level)[0][0], level, velocity)

    def _pass_jumps(self, readings: list[Reading]) -> list[Reading]:
        """They are movement or a new noise, but the first may be a knock that dwarfs the rest."""
        recent = self.course.recent
        first = [recent[-1], readings[0]]
        if _dwarfs(first, readings) and _dwarfs(first, recent):
            velocity = velocity_between(readings[0], readings[-1])
            return self._pass_knock(readings[0][0], readings, velocity)
        return self._pass(readings)

    def _pass(self, readings: list[Reading]) -> list[Reading]:
        self.held = []
        for reading in readings:
            self.course.follow(reading, self.course.miss(self.course.recent[-1], reading)[0])
        return [self._unknocked(reading) for reading in readings]

    def _replace(self, outliers: list[Reading], after: Reading) -> list[Reading]:
        """Readings are averaged in groups, so a hole would regroup all of them."""
        self._drop(outliers)
        if len(outliers) > _MOST_REPLACED:
            return []
        return [
            self._unknocked((time, self.course.value_before(after, time), temperature))
            for time, _, temperature in outliers
        ]

    def _drop(self, outliers: list[Reading]) -> None:
        for outlier in outliers:
            size, _ = self.course.miss(self.course.recent[-1], outlier)
            self.found.append(Disturbance("outlier", outlier[0], size))

    def _pass_knock(self, time: float, readings: list[Reading], velocity: float) -> list[Reading]:
        """The ground is taken to have moved at this velocity up to the first of the readings."""
        last, after = self.course.recent[-1], readings[0]
        expected = last[1] + velocity * (after[0] - last[0])
        self.found.append(Disturbance("knock", time, after[1] - expected))
        self.knocked_from = self._unknocked(last)[1] + velocity * (after[0] - last[0])
        self.knocked_to = after[1]
        self.course.move(expected, after)
        return [self._unknocked(after), *self._pass(readings[1:])]

    def _unknocked(self, reading: Reading) -> Reading:
        # In this order, a knock of any size costs no precision.
        return reading[0], reading[1] - self.knocked_to + self.knocked_from, reading[2]


def _dwarfs(step: list[Reading], others: list[Reading]) -> bool:
    """Whether the step between two readings is far faster than any between the others."""
    fastest = max((abs(velocity_between(*each)) for each in pairwise(others)), default=0.0)
    return abs(velocity_between(*step)) > _DWARFING * fastest


def _first_sound(course: Course, readings: list[Reading]) -> int:
    """The index of the first reading that one of the next two bears out; 0 if none early does."""
    for index in range(3):
        misses = (course.miss(readings[index], each) for each in readings[index + 1 : index + 3])
        if any(abs(miss) <= _LEAST_FIRST_OUTLIER * leeway for miss, leeway in misses):
            return index
    return 0
