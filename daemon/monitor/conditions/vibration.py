"""`when = "vibration"`: so many of the last windows indicate damage. It returns when none does."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from msgspec import Struct
from pydantic import model_validator

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.site.fields import Count
from daemon.site.sensors import Accelerometer, Sensor
from estimators.vibration import Reference

if TYPE_CHECKING:
    from daemon.monitor.tracks.vibration import VibrationTrack


class Vibration(SensorCondition):
    windows: Count = 3
    of: Count = 4

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.windows > self.of:
            raise ValueError(f"windows = {self.windows} can never be reached in of = {self.of}")
        return self

    def __str__(self) -> str:
        return f"damage indicated in {self.windows} of {self.of} windows"

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, Accelerometer)

    def delay_s(self, sensor: Sensor, references: Sequence[bytes]) -> float:
        window = sensor.window if isinstance(sensor, Accelerometer) else None
        for reference in map(Reference.from_bytes, references[:1]):
            window = reference.window_samples / reference.rate_hz
        return (self.of + 1) * (window or 0.0)

    def measure(self, track: "VibrationTrack") -> Measure:
        return _Measure(self, track)


class RecentWindows(Struct):
    recent: list[bool] = []


class _Measure(Measure):
    release_below = 1.0
    state_type = RecentWindows
    state: RecentWindows

    def __init__(self, condition: Vibration, track: "VibrationTrack") -> None:
        self._track, self._of, self.state = track, condition.of, RecentWindows()
        self.threshold = float(condition.windows)

    @property
    def is_blind(self) -> bool:
        return self._track.cannot_test

    def measure(self, time: float) -> float | None:
        window = self._track.window
        if window is None or window.statistic is None:
            return None
        self.state.recent = [*self.state.recent, window.indication][-self._of :]
        return float(sum(self.state.recent))

    def describe(self, value: float) -> str:
        text = f"indicates damage in {value:.0f} of the last {len(self.state.recent)} windows"
        window = self._track.window
        if window and window.element and window.indication:
            text += f", most likely in {window.element}"
            for loss in (each for each in window.losses if each.element == window.element):
                text += f" (a loss of {100 * loss.low:.0f} to {100 * loss.high:.0f} %)"
        if window and window.indication and window.change == "environment":
            text += "; all modes moved alike, as by heat or cold that the reference has not seen"
        if window and window.outside_temperature_range:
            text += ", at a temperature that no reference covers"
        return text

    def remembers(self, time: float) -> bool:
        """After a loss of state, one healthy window must not stand for all of them."""
        return len(self.state.recent) == self._of or any(self.state.recent)

    def forget(self) -> None:
        self.state.recent.clear()
