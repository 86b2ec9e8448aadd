"""What a condition measures on one sensor, in the condition's own unit."""

from typing import Any, Literal

from msgspec import Struct

from daemon.monitor.parts import Basis
from sensors.readings import Floats


class Measure:
    threshold: float
    release_below: float
    follows: Literal["reading", "forecast", "risk", "packet"] = "reading"
    """What has to be new for it to be measured again. A window counts as a reading."""

    look_back_s = 0.0
    """How much earlier readings bear on what it measures, but for the last few before that."""

    came_back = False
    """The latest reading has shown those before it to have been a spike."""

    state_type: type[Struct] | None = None
    state: Any
    version = 1
    basis = Basis()

    @property
    def is_blind(self) -> bool:
        """It cannot measure, although its sensor still serves other rules."""
        return False

    def measure(self, time: float) -> float | None:
        """After what came at `time`. None where it cannot tell, which changes nothing."""
        raise NotImplementedError

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        """How many of the next ordinary readings are sure to measure under the threshold.

        A batch skips those. Leaving this at 0 is always right, and only slower.
        """
        return 0

    def skip(self, times: Floats, raws: Floats) -> None:
        """Remembers what `measure` would of readings that `count_below` has counted."""

    def describe(self, value: float) -> str:
        """Completes a sentence that begins with the sensor's name."""
        raise NotImplementedError

    def shown(self, value: float) -> float:
        """For one that measures something else than people read, so that more is worse.

        It must be its own inverse.
        """
        return value

    def needs_readings_from(self, time: float) -> float | None:
        """A new measure's need for stored readings, up to this time. None if it has none."""
        return None

    def remembers(self, time: float) -> bool:
        """Whether it still knows what it knew at that time, and so may contradict it."""
        return True

    def expect_step(self) -> None:
        """The movement up to the next reading is work's, and must not be taken for a speed."""

    def forget(self) -> None:
        """Drops recent evidence, so that only new readings can pass the limit again."""
