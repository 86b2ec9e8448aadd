"""A point's movement as one number that follows its direction, round a turn too.

The distance from the start stops growing when a point turns, and a sum of steps grows with mere
noise. So the movement is projected on a direction, which changes only when it clearly has.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

_BEYOND_NOISE, _LONG_RUN = 4.0, 20.0  # times the scatter
_TURN = 0.25  # across, for each unit along
_READINGS_TO_AGREE = 3  # so that a spike is no turn
_FIRST_READINGS, _MEMORY, _LARGEST_SURPRISE = 8, 20, 3.0


class Course(Struct):
    direction: list[float] = []
    """A unit vector; empty until the point has moved beyond its noise."""
    leg: list[float] = []
    """The movement since the direction was set."""
    before_leg: float = 0.0
    last_step: list[float] = []
    scatter: float = 0.0
    """The usual size of a change in the step."""
    steps: int = 0
    disagreeing: int = 0

    def advance(self, step: Sequence[float]) -> float:
        """Takes the movement since the last reading, and gives the distance along the way."""
        self.leg = [a + b for a, b in zip(self.leg or [0.0] * len(step), step, strict=True)]
        direction = self.direction or [len(step) ** -0.5] * len(step)
        along = sum(a * b for a, b in zip(self.leg, direction, strict=True))
        length, distance = math.hypot(*self.leg), self.before_leg + along
        across = (
            math.sqrt(max(length**2 - along**2, 0.0)) if self.direction and along > 0 else length
        )
        turned = across > max(_BEYOND_NOISE * self.scatter, _TURN * along)
        is_due = self.steps >= _FIRST_READINGS and (turned or length > _LONG_RUN * self.scatter)
        self.disagreeing = self.disagreeing + 1 if is_due else 0
        if self.disagreeing == _READINGS_TO_AGREE:
            self.direction = [each / length for each in self.leg]
            self.leg, self.before_leg, self.disagreeing = [], distance, 0
        self._learn(step)
        return distance

    def _learn(self, step: Sequence[float]) -> None:
        if self.last_step:
            size, self.steps = math.dist(step, self.last_step), self.steps + 1
            if self.steps > _FIRST_READINGS and self.scatter:
                size = min(size, _LARGEST_SURPRISE * self.scatter)
            self.scatter += (size - self.scatter) / min(self.steps, _MEMORY)
        self.last_step = list(step)
