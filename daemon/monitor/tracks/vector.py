"""A prism, a GNSS point or a two-axis tiltmeter, whose forecast follows its direction."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import msgspec
from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.site.sensors import ScalarSensor
from estimators.failure_time import Forecast
from sensors.conditioning.course import Course
from sensors.conditioning.datum import Raw


class Way(Struct):
    course: Course = msgspec.field(default_factory=Course)
    start: float | None = None
    """Where the forecaster's record stood when the course began."""


class VectorTrack(MovementTrack):
    def __init__(
        self,
        name: str,
        sensor: ScalarSensor,
        plan: Plan,
        others: Mapping[str, ScalarTrack],
        on_lasting_change: Callable[[], None],
    ) -> None:
        super().__init__(name, sensor, plan, others, on_lasting_change)
        self.way = Way()

    def towards(self, movement: Sequence[float]) -> str:
        axes, length = self.sensor.components or self.sensor.inputs, math.hypot(*movement)
        if len(movement) != len(axes) or not length:
            return ""
        shares = (
            f"{axis} {round(m / length, 2) + 0:+.2f}"
            for axis, m in zip(axes, movement, strict=True)
        )
        return f", towards ({', '.join(shares)})"

    @property
    def forecast(self) -> Forecast | None:
        forecast, direction = super().forecast, self.way.course.direction
        if forecast and forecast.state != "unknown" and direction:
            return replace(forecast, reason=forecast.reason + self.towards(direction))
        return forecast

    def accept(self, step: Step, raw: Raw) -> bool:
        way, filters, before = self.way, self.conditioner.filters, self.state.judged
        assert filters.value is not None
        own = filters.value + filters.shift
        movement = self.scale.movement(before, raw, as_vector=True) if before else []
        if way.start is None or len(movement) < len(raw.inputs):
            self.way = Way(start=own + filters.bridge)
        else:
            filters.bridge = way.start + way.course.advance(movement) - own
        return super().accept(step, raw)

    def take_memory_of(self, rebuilt: ScalarTrack) -> None:
        assert isinstance(rebuilt, VectorTrack)
        super().take_memory_of(rebuilt)
        self.way = rebuilt.way

    def parts(self) -> Iterator[Part]:
        yield from super().parts()
        yield Part(("sensor", self.name, "way"), self, Way, "way", basis=self.calibrated_by)
