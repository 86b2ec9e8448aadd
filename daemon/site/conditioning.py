"""The keys that turn a scalar sensor's raw readings into values."""

import re
from datetime import UTC, date, datetime, tzinfo
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from daemon.site.fields import Amount, Name, Seconds, Table
from sensors.conditioning.calibration import Calibration
from sensors.conditioning.conditioner import Conditioning
from sensors.conditioning.rezeroing import Rezeros
from sensors.units import convert

_THERMISTOR_RANGE_C = (-40.0, 100.0)

Rezero = datetime | tuple[int | None, int, int]


class CalibrationTable(Table):
    factor: float | None = None
    offset: float = 0.0
    polynomial: Annotated[list[float], Field(min_length=2, max_length=8)] | None = None
    zero: float = 0.0

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.factor is None) == (self.polynomial is None):
            raise ValueError("give either factor or polynomial")
        return self

    def coefficients(self) -> list[float]:
        constant, *higher = self.polynomial or [0.0, self.factor or 0.0]
        return [constant + self.offset, *higher]


class ThermalTable(Table):
    sensor: Name
    reference: float
    per_degree: float = 0.0
    """How much the uncorrected value rises with each degree."""
    m: float = 0.0
    b: float = 0.0


def _rezero(value: object) -> Rezero:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return value.year, value.month, value.day
    try:
        if isinstance(value, str) and re.fullmatch(r"\d\d-\d\d", value):
            day = date.fromisoformat(f"2001-{value}")
            return None, day.month, day.day
    except ValueError:
        pass
    raise ValueError('write a date or a time without quotes, or a yearly day like "10-01"')


class ConditioningKeys(Table):
    unit: str | None = None
    raw_unit: str | None = None
    calibration: CalibrationTable | None = None
    thermal: ThermalTable | None = None
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    stuck_after: Seconds | None = None
    spike: Amount | None = None
    step: Amount | None = None
    rezero: list[Annotated[Rezero, PlainValidator(_rezero)]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _units_agree(self) -> Self:
        unit = self.unit or ""
        if self.raw_unit and not self.calibration and convert(1.0, self.raw_unit, unit) is None:
            raise ValueError(f"raw_unit {self.raw_unit} needs a calibration to become {unit!r}")
        for key, amount in (("spike", self.spike), ("step", self.step)):
            if amount and amount.in_unit(unit) is None:
                raise ValueError(f"{key} = {amount} does not fit the sensor's unit, {unit!r}")
        if self.range and not self.range[0] < self.range[1]:
            raise ValueError("range must be [lowest, highest]")
        linear = self.calibration and self.calibration.factor
        if self.thermal and (self.thermal.m or self.thermal.b) and not linear:
            raise ValueError("thermal.m and thermal.b need calibration.factor, the gauge factor")
        return self

    @property
    def incoming_unit(self) -> str | None:
        return self.raw_unit or (None if self.calibration else self.unit)

    def conditioning(self, moves: bool, is_thermometer: bool, zone: tzinfo = UTC) -> Conditioning:
        unit, limits = self.unit or "", self.range
        if is_thermometer and not limits:
            converted = (convert(end, "°C", unit) for end in _THERMISTOR_RANGE_C)
            limits = [end for end in converted if end is not None]
        times = [t.replace(tzinfo=t.tzinfo or zone) for t in self.rezero if isinstance(t, datetime)]
        days = [day for day in self.rezero if isinstance(day, tuple)]
        return Conditioning(
            calibration=self._calibration(),
            limits=(limits[0], limits[1]) if limits else None,
            stuck_after_s=self.stuck_after,
            spike=self.spike.in_unit(unit) if self.spike else None,
            rezeros=Rezeros([t.timestamp() for t in times], days, zone) if self.rezero else None,
            watch_steps=moves,
            least_step=self.step.in_unit(unit) if self.step else None,
        )

    def _calibration(self) -> Calibration | None:
        table, thermal = self.calibration, self.thermal
        if table:
            coefficients = table.coefficients()
        elif self.raw_unit and self.unit:
            zero, one = (convert(raw, self.raw_unit, self.unit) or 0.0 for raw in (0.0, 1.0))
            coefficients = [zero, one - zero]
        elif thermal:
            coefficients = [0.0, 1.0]
        else:
            return None
        if thermal is None:
            return Calibration(coefficients, table.zero if table else 0.0)
        return Calibration(
            coefficients,
            table.zero if table else 0.0,
            per_degree=thermal.b * coefficients[1] - thermal.per_degree,
            per_degree_and_raw=thermal.m * coefficients[1],
            reference_temperature=thermal.reference,
        )
