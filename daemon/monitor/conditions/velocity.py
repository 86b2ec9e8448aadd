"""`when = "velocity"`: the mean velocity over a span reaches a limit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec import Struct

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.movement import MovementCondition, MovementMeasure
from daemon.monitor.parts import basis
from daemon.site.fields import Rate, Seconds
from daemon.site.quantities import describe_duration
from daemon.site.sensors import Sensor
from sensors.conditioning.datum import Raw

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

_POINTS_OVER_A_SPAN = 64


class Velocity(MovementCondition):
    above: Rate
    over: Seconds

    def __str__(self) -> str:
        return f"velocity ≥ {self.above} over {describe_duration(self.over)}"

    def delay_s(self, sensor: Sensor, references: Sequence[bytes]) -> float:
        return self.over

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track)


class VelocityState(Struct):
    past: list[Raw] = []


class _Measure(MovementMeasure):
    """From the last remembered reading that is at least `over` old."""

    state_type = VelocityState
    state: VelocityState

    def __init__(self, condition: Velocity, track: "ScalarTrack") -> None:
        super().__init__(condition, track)
        self._over, self.state = condition.over, VelocityState()
        self.basis = basis(self._over, track.sensor.derive, sensors=track.calibrated_by.sensors)

    def measure(self, time: float) -> float | None:
        raw, scale, past = self._track.state.judged, self._track.scale, self.state.past
        assert raw
        if not past or time - past[-1].time >= self._over / _POINTS_OVER_A_SPAN:
            past.append(raw)
        while len(past) > 1 and time - past[1].time >= self._over:
            del past[0]
        span, change = time - past[0].time, scale.value(raw) - scale.value(past[0], beside=raw)
        velocity = self._directed(change) / max(span, self._over)
        # A record shorter than `over` can prove that the limit is passed, but not that it holds.
        return velocity if span >= self._over or velocity >= self.threshold else None

    def describe(self, value: float) -> str:
        return f"moves at {self._against_limit(value)}"

    def needs_readings_from(self, time: float) -> float:
        return time - self._over - self._track.silent_after

    def forget(self) -> None:
        self.state.past.clear()
