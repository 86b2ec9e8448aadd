"""The site file's `[sensors.NAME]` and `[forecast]` tables."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from daemon.site.conditioning import ConditioningKeys
from daemon.site.fields import Name, Seconds, Table, one_of
from daemon.site.sources import Source
from estimators.failure_time import ForecastSettings
from sensors.derived import DERIVATIONS
from sensors.units import convert

MovementKind = Literal["displacement", "tilt", "crack", "strain"]
ScalarKind = Literal[MovementKind, "temperature", "rain", "other"]

_MOVEMENT_KINDS = get_args(MovementKind)
FORECAST_KEYS = tuple(field.name for field in fields(ForecastSettings))


def forecast_settings(kind: str, *tables: dict[str, Any]) -> ForecastSettings:
    """Later tables override earlier ones. Raises ValueError, naming the key."""
    keys: dict[str, Any] = {"material": "metal" if kind == "strain" else "ground"}
    for table in tables:
        keys |= table
    if unknown := [key for key in keys if key not in FORECAST_KEYS]:
        raise ValueError(f"{unknown[0]} is an unknown key; use {', '.join(FORECAST_KEYS)}")
    return ForecastSettings(**keys)


class _Sensor(Table):
    asset: Name | None = None
    """A sensor without one is an asset of its own."""
    unit: str | None = None
    silent_after: Seconds
    study: str | None = None
    description: str | None = None
    position: Annotated[list[float], Field(min_length=2, max_length=3)] | None = None
    """In the site's plan coordinates, perhaps with a height."""
    was: Name | None = None
    """Its former name, whose record and memory it keeps."""

    def names(self, name: str) -> list[str]:
        """A renamed sensor's node, and its old logs, may go on using the former name."""
        return [name, self.was] if self.was else [name]


class ScalarSensor(_Sensor, ConditioningKeys):
    kind: ScalarKind = "displacement"
    source: Source | None = None
    column: str | None = None
    """Its heading in recorded logs, where that is not its name."""
    derive: Annotated[str, one_of(DERIVATIONS)] | None = None
    inputs: list[Name] = Field(default_factory=list)
    reports: Literal["interval", "counter"] | None = None
    """A rain gauge's readings: the rain since the last one, or a running total."""
    missing: list[float] = Field(default_factory=list)
    """Raw values that mean "no measurement"."""
    battery_below: float | None = None
    forecast: dict[str, Any] = Field(default_factory=dict)

    @property
    def moves(self) -> bool:
        return self.kind in _MOVEMENT_KINDS

    @property
    def depends_on(self) -> list[str]:
        return [*self.inputs, *([self.thermal.sensor] if self.thermal else [])]

    @model_validator(mode="after")
    def _derived_or_measured(self) -> Self:
        if bool(self.derive) != bool(self.inputs):
            raise ValueError("derive and inputs go together")
        if self.derive and (self.source or self.column or self.raw_unit):
            raise ValueError("a derived sensor has no source, column or raw_unit")
        return self

    @model_validator(mode="after")
    def _rain_says_how_it_reports(self) -> Self:
        if self.kind == "rain" and not self.reports:
            raise ValueError('a rain gauge needs reports = "interval" or "counter"')
        if self.kind != "rain" and self.reports:
            raise ValueError('reports is only for kind = "rain"')
        if self.kind == "rain" and convert(1.0, self.unit or "", "mm") is None:
            raise ValueError('a rain gauge needs a length as its unit, like "mm"')
        if self.missing and self.derive:
            raise ValueError("a derived sensor has no missing codes; give them to its inputs")
        return self


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


class Accelerometer(_Sensor):
    kind: Literal["acceleration"]
    channels: Annotated[list[Name], Field(min_length=1, max_length=64)]
    rate_hz: Annotated[float, Field(gt=0, le=100_000)]
    reference: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    temperature: Name | None = None
    """The sensor whose reading chooses among the references."""
    learn_for: Seconds | None = None
    """How much healthy data the daemon gathers to learn a reference by itself."""
    window: Seconds | None = None
    structure: str | None = None
    nodes: dict[Name, list[Name]] = Field(default_factory=dict)
    """The channels that each separate node sends."""

    @model_validator(mode="after")
    def _channels_add_up(self) -> Self:
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("channels names a channel twice")
        shared_out = [channel for channels in self.nodes.values() for channel in channels]
        if self.nodes and (
            sorted(shared_out) != sorted(self.channels) or [] in self.nodes.values()
        ):
            raise ValueError("nodes must share out the channels: each channel to exactly one node")
        if len(self.reference) > 1 and not self.temperature:
            raise ValueError("several references need temperature, the sensor that chooses one")
        if self.learn_for and not (self.window or self.reference):
            raise ValueError('learn_for needs the length of a window, like window = "500 s"')
        return self

    def columns_of(self, node: str | None) -> list[int]:
        names = self.channels if node is None else self.nodes[node]
        return [self.channels.index(name) for name in names]


def _family(table: object) -> str:
    accelerates = isinstance(table, dict) and table.get("kind") == "acceleration"
    return "accelerometer" if accelerates else "scalar"


Sensor = Annotated[
    Annotated[ScalarSensor, Tag("scalar")] | Annotated[Accelerometer, Tag("accelerometer")],
    Discriminator(_family),
]


def by_asset(sensors: Mapping[str, Sensor]) -> dict[str, dict[str, Sensor]]:
    assets: dict[str, dict[str, Sensor]] = {}
    for name, sensor in sensors.items():
        assets.setdefault(sensor.asset or name, {})[name] = sensor
    return assets
