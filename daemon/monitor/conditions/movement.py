"""What the conditions on a sensor's movement share: a limit with a unit, and a direction."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.site.quantities import Quantity, describe_number
from daemon.site.sensors import ScalarSensor, Sensor
from sensors.conditioning.datum import Raw
from sensors.readings import Floats

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack


class MovementCondition(SensorCondition):
    misfit_key = "above"

    above: Quantity
    direction: Literal["increasing", "decreasing"] | None = None

    def fits(self, sensor: Sensor) -> bool:
        if not isinstance(sensor, ScalarSensor) or sensor.kind == "rain":
            return False
        return bool(self.above.in_unit(sensor.unit or ""))

    def _beyond_reach(self, name: str, sensor: Sensor, seconds: float) -> str | None:
        """`seconds` turns the limit into the movement that it takes."""
        if not isinstance(sensor, ScalarSensor):
            return None
        if sensor.components and self.direction == "decreasing":
            return f"{name} is a vector; for a direction, name one axis, like {sensor.inputs[0]}"
        needed = (self.above.in_unit(sensor.unit or "") or 0.0) * seconds
        if (
            sensor.range
            and not sensor.rezero
            and needed > 1.2 * (sensor.range[1] - sensor.range[0])
        ):
            return (
                f"it takes {needed:g} {sensor.unit}, more than the range of {name}; check the unit"
            )
        return None


class MovementMeasure(Measure):
    def __init__(self, condition: MovementCondition, track: "ScalarTrack") -> None:
        above = condition.above
        self._track, self._direction, self._unit = track, condition.direction, above.written_unit
        self._factor = above.amount / (above.in_unit(track.sensor.unit or "") or 1.0)
        self.threshold, self.release_below = above.amount, above.amount * (1 - condition.deadband)

    def _movement(self, before: Raw, after: Raw, recent: bool = True) -> list[float]:
        """A direction is along the sensor's own value, so with one a resultant is no vector."""
        return self._track.scale.movement(before, after, self._direction is None, recent)

    def _size(self, movement: Sequence[float]) -> float:
        return math.hypot(*movement) * self._factor

    def _are_under(self, movements: Floats, limit: float | Floats) -> NDArray[np.bool_]:
        """In either direction, and beyond any doubt from rounding."""
        return np.abs(movements) * self._factor < limit * (1 - 1e-9)

    def _directed(self, movement: Sequence[float]) -> float:
        if self._direction is None:
            return self._size(movement)
        return movement[0] * (self._factor if self._direction == "increasing" else -self._factor)

    def _towards(self, start: Raw | None) -> str:
        latest = self._track.state.judged
        return self._track.towards(self._movement(start, latest)) if start and latest else ""

    def _against_limit(self, value: float) -> str:
        return f"{describe_number(value)} {self._unit} (limit {self.threshold:g} {self._unit})"
