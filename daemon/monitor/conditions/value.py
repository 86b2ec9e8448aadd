"""`when = "value"`: the reading itself passes a limit, as a pore pressure or a water level does."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.site.fields import ValueLimit
from daemon.site.quantities import Quantity
from daemon.site.sensors import ScalarSensor, Sensor
from sensors.readings import Floats, count_leading
from sensors.units import convert

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack


class Value(SensorCondition):
    above: ValueLimit | None = None
    below: ValueLimit | None = None

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError('give either above or below; for both, use when = "any"')
        return self

    @property
    def limit(self) -> Quantity:
        limit = self.above or self.below
        assert limit
        return limit

    def __str__(self) -> str:
        return f"value {'≥' if self.above else '≤'} {self.limit}"

    def fits(self, sensor: Sensor) -> bool:
        if not isinstance(sensor, ScalarSensor) or sensor.reports == "counter":
            return False
        return convert(0.0, self.limit.unit, sensor.unit or "") is not None

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        key = "above" if self.above else "below"
        fitting = {name: sensor.kind for name, sensor in self._fitting(of_asset).items()}
        if not self.sensors and len(set(fitting.values())) > 1:
            each = ", ".join(f"{name} ({kind})" for name, kind in fitting.items())
            raise ValueError(f"sensors: {self.limit} fits {each}; name those that are meant")
        super().check(asset, of_asset)
        for name in self.watched(of_asset):
            sensor = of_asset[name]
            limit = convert(self.limit.amount, self.limit.unit, sensor.unit or "") or 0.0
            ends = sensor.range if isinstance(sensor, ScalarSensor) else None
            if ends and not ends[0] <= limit <= ends[1]:
                raise ValueError(f"{key}: {self.limit} is outside the range of {name}, {ends}")

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track)


class _Measure(Measure):
    def __init__(self, condition: Value, track: "ScalarTrack") -> None:
        self._track, self._limit = track, condition.limit
        self._sign = 1.0 if condition.above else -1.0
        self.threshold = self._sign * self._limit.amount
        self.release_below = self.threshold - condition.deadband * abs(self.threshold)

    def measure(self, time: float) -> float | None:
        track, raw = self._track, self._track.state.judged
        if raw is None or track.awaits_correction(raw):
            return None
        value = convert(track.scale.value(raw), track.sensor.unit or "", self._limit.unit)
        # Converting a unit must not leave a reading that equals the limit just short of it.
        return None if value is None else self._sign * float(f"{value:.12g}")

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        margin = 1e-9 * (abs(self.threshold) + 1)
        clear = convert(
            self.shown(self.threshold - margin), self._limit.unit, self._track.sensor.unit or ""
        )
        return 0 if clear is None else count_leading(self._sign * values < self._sign * clear)

    def shown(self, value: float) -> float:
        return self._sign * value

    def describe(self, value: float) -> str:
        side = "limit" if self._sign > 0 else "lower limit"
        return f"reads {self.shown(value):.6g} {self._limit.unit} ({side} {self._limit})"
