"""`when = "probability_of_failure"`: a live study's posterior reaches a limit."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.tracks.track import Track
from daemon.monitor.tracks.vibration import VibrationTrack
from daemon.site.sensors import Sensor


class ProbabilityOfFailure(SensorCondition):
    above: Annotated[float, Field(gt=0, lt=1)]

    def __str__(self) -> str:
        return f"a study's probability of failure ≥ {self.above:g}"

    def fits(self, sensor: Sensor) -> bool:
        return sensor.study is not None

    def watched(self, of_asset: Mapping[str, Sensor]) -> list[str]:
        named = self.sensors or [name for name, sensor in of_asset.items() if self.fits(sensor)]
        return list(dict.fromkeys(named))

    def measure(self, track: Track) -> Measure:
        return _Measure(self, track)


class _Measure(Measure):
    follows = "risk"

    def __init__(self, condition: ProbabilityOfFailure, track: Track) -> None:
        self._track = track
        self.threshold = condition.above
        self.release_below = condition.above * (1 - condition.deadband)

    @property
    def is_blind(self) -> bool:
        return isinstance(self._track, VibrationTrack) and self._track.cannot_test

    def measure(self, time: float) -> float | None:
        return self._track.risk.posterior if self._track.risk else None

    def describe(self, value: float) -> str:
        return f"puts the probability of failure at {value:.2g} (limit {self.threshold:g})"
