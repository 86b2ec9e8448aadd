"""`when = "forecast"`: failure within a time is at least so probable."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.site.fields import Seconds
from daemon.site.quantities import describe_duration
from daemon.site.sensors import ScalarSensor, Sensor
from sensors.readings import Floats

if TYPE_CHECKING:
    from daemon.monitor.tracks.movement import MovementTrack


class FailureForecast(SensorCondition):
    within: Seconds
    probability: Annotated[float, Field(gt=0, lt=1)] = 0.5
    gate: bool = True

    def __str__(self) -> str:
        return f"P(failure within {describe_duration(self.within)}) ≥ {self.probability:g}"

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, ScalarSensor) and sensor.moves

    def measure(self, track: "MovementTrack") -> Measure:
        return _Measure(self, track)


class _Measure(Measure):
    follows = "forecast"

    def __init__(self, condition: FailureForecast, track: "MovementTrack") -> None:
        self._condition, self._track = condition, track
        self.threshold = condition.probability
        self.release_below = condition.probability * (1 - condition.deadband)

    def measure(self, time: float) -> float | None:
        forecast = self._track.forecast
        if forecast is None or forecast.state == "unknown" or forecast.reset:
            return None
        if self._track.is_behind:
            return None
        if forecast.t_f is None:
            return 0.0
        if self._condition.gate and forecast.state == "accelerating":
            return None  # too doubtful to raise an alarm, and so also to return one
        return forecast.probability_by(time + self._condition.within)

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        return len(times)  # no reading is skipped while its forecast has a time of failure

    def describe(self, value: float) -> str:
        forecast, within = self._track.forecast, describe_duration(self._condition.within)
        if forecast and forecast.state == "overdue":
            return "is past its forecast time of failure and still moves fast"
        percent = "over 99" if value > 0.99 else f"{100 * value:.0f}"
        return f"forecasts failure within {within} with a probability of {percent} %"

    def remembers(self, time: float) -> bool:
        return not self._track.forecasting.state.incomplete
