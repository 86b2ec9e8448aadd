"""A sensor that is computed from others: the resultant of axes, or tilt from gravity."""

from collections.abc import Sequence
from typing import Any

from daemon.site.sensors import ScalarSensor
from sensors.derived import DERIVATIONS
from sensors.readings import Sample


class Derivation:
    """Both kinds count from the first complete set of readings."""

    def __init__(self, name: str, sensor: ScalarSensor) -> None:
        self.name, self._sensor = name, sensor
        self.settings = (sensor.derive, sensor.inputs)
        self._fresh: dict[str, list[float]] = {}
        self._first: list[float] | None = None

    def offer(self, axis: str, time: float, values: Sequence[float]) -> Sample | None:
        """A reading once every input has reported anew."""
        self._fresh[axis] = list(values)
        if len(self._fresh) < len(self._sensor.inputs):
            return None
        vector = [value for name in self._sensor.inputs for value in self._fresh[name]]
        self._fresh = {}
        self._first = self._first or vector
        compute = DERIVATIONS[self._sensor.derive or ""].compute
        return Sample(time, compute(vector, self._first, self._sensor.unit or ""))

    def snapshot(self) -> dict[str, Any]:
        return {"fresh": dict(self._fresh), "first": self._first}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._fresh, self._first = dict(snapshot["fresh"]), snapshot["first"]
