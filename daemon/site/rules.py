"""The site file's `[[alarms]]` tables."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daemon.site.fields import Amount, Count, Moment, Name, Rate, Seconds, Table
from daemon.site.quantities import Quantity, describe_duration
from daemon.site.sensors import Accelerometer, ScalarSensor, Sensor

RuleLevel = Literal["watch", "warning", "evacuate"]
Direction = Literal["increasing", "decreasing"]


class _Rule(Table):
    name: Name
    asset: Name
    level: RuleLevel
    action: str | None = None
    sensors: Annotated[list[Name], Field(min_length=1)] | None = None
    """Narrows the rule to these of the asset's sensors."""
    votes: Count = 1
    on_delay: Seconds = 0.0
    off_delay: Seconds = 0.0
    deadband: Annotated[float, Field(ge=0, lt=1)] = 0.2

    def fits(self, sensor: Sensor) -> bool:
        raise NotImplementedError

    def watched(self, of_asset: Mapping[str, Sensor]) -> list[str]:
        """The sensors that the rule judges."""
        if self.sensors:
            return list(dict.fromkeys(self.sensors))
        fitting = {name: sensor for name, sensor in of_asset.items() if self.fits(sensor)}
        # A rain gauge also reads millimetres, but a rule on an asset's movement does not mean it.
        moving = [name for name, s in fitting.items() if isinstance(s, ScalarSensor) and s.moves]
        return moving or list(fitting)


class ForecastRule(_Rule):
    when: Literal["forecast"]
    within: Seconds
    probability: Annotated[float, Field(gt=0, lt=1)] = 0.5
    gate: bool = True

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, ScalarSensor) and sensor.moves

    def __str__(self) -> str:
        return f"P(failure within {describe_duration(self.within)}) ≥ {self.probability:g}"


class _MovementRule(_Rule):
    above: Quantity
    direction: Direction | None = None

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, ScalarSensor) and bool(self.above.in_unit(sensor.unit or ""))


class VelocityRule(_MovementRule):
    when: Literal["velocity"]
    above: Rate
    over: Seconds

    def __str__(self) -> str:
        return f"velocity ≥ {self.above} over {describe_duration(self.over)}"


class DisplacementRule(_MovementRule):
    when: Literal["displacement"]
    above: Amount
    since: Moment

    def __str__(self) -> str:
        return f"displacement ≥ {self.above}"


class VibrationRule(_Rule):
    when: Literal["vibration"]
    windows: Count = 3
    of: Count = 4

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.windows > self.of:
            raise ValueError(f"windows = {self.windows} can never be reached in of = {self.of}")
        return self

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, Accelerometer)

    def __str__(self) -> str:
        return f"damage indicated in {self.windows} of {self.of} windows"


class RiskRule(_Rule):
    when: Literal["probability_of_failure"]
    above: Annotated[float, Field(gt=0, lt=1)]

    def fits(self, sensor: Sensor) -> bool:
        return sensor.study is not None

    def watched(self, of_asset: Mapping[str, Sensor]) -> list[str]:
        return self.sensors or [name for name, sensor in of_asset.items() if self.fits(sensor)]

    def __str__(self) -> str:
        return f"a study's probability of failure ≥ {self.above:g}"


Rule = Annotated[
    ForecastRule | VelocityRule | DisplacementRule | VibrationRule | RiskRule,
    Field(discriminator="when"),
]
