"""The site file's `[sensors.NAME]` and `[forecast]` tables."""

from collections.abc import Container, Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from daemon.site.conditioning import ConditioningKeys
from daemon.site.fields import Length, Name, Seconds, Table, one_of
from daemon.site.sources import Source
from estimators.failure_time import ForecastSettings
from sensors.derived import DERIVATIONS
from sensors.derived.derivation import Settings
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
    lengths: list[Length] = Field(default_factory=list)
    """Of a chain's segments, in the order of `inputs`."""
    components: list[Name] = Field(default_factory=list)
    """Of a vector. Each becomes a `Component`, and the sensor itself their resultant."""
    relative_to: list[Name] = Field(default_factory=list)
    """Stable points, whose median movement is the instrument's own and is taken out."""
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
        return [*self.inputs, *([self.thermal.sensor] if self.thermal else []), *self.relative_to]

    def derivation_settings(self, sensors: Mapping[str, "Sensor"]) -> Settings:
        return Settings(self.unit or "", sensors[self.inputs[0]].unit or "", self.lengths)

    @model_validator(mode="after")
    def _derived_or_measured(self) -> Self:
        if bool(self.derive) != bool(self.inputs):
            raise ValueError("derive and inputs go together")
        if self.lengths and self.derive != "chain":
            raise ValueError('lengths is only for derive = "chain"')
        if self.components and len(set(self.components)) not in {2, 3} & {len(self.components)}:
            raise ValueError('components names two or three axes, like ["east", "north", "up"]')
        if self.components and not self.moves:
            raise ValueError("only a sensor of movement has components")
        if self.derive and (self.components or self.relative_to):
            raise ValueError("a derived sensor has no components or relative_to; its inputs may")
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


class Component(ScalarSensor):
    """One axis of a vector sensor, named SENSOR.AXIS. Only a rule that names it judges it."""

    of: str


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


class Accelerometer(_Sensor):
    kind: Literal["acceleration"]
    channels: Annotated[list[Name], Field(min_length=1, max_length=64)]
    rate_hz: Annotated[float, Field(gt=0, le=100_000)]
    reference: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    temperature: Name | None = None
    """The sensor that tells a reference the weather, or chooses among several."""
    widen: bool = True
    """Whether the daemon adds the seasons that it has seen to the reference."""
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


def without_axes(sensors: Mapping[str, Sensor]) -> dict[str, Sensor]:
    """As people count them: a vector is one sensor. An axis counts only where its vector is not."""
    return {n: s for n, s in sensors.items() if not (isinstance(s, Component) and s.of in sensors)}


def by_asset(sensors: Mapping[str, Sensor]) -> dict[str, dict[str, Sensor]]:
    assets: dict[str, dict[str, Sensor]] = {}
    for name, sensor in sensors.items():
        assets.setdefault(sensor.asset or name, {})[name] = sensor
    return assets


def stable_points(sensors: Mapping[str, Sensor]) -> set[str]:
    scalars = (sensor for sensor in sensors.values() if isinstance(sensor, ScalarSensor))
    return {point for sensor in scalars for point in sensor.relative_to}


def reading_order(name: str, sensor: Sensor, points: Container[str]) -> int:
    """Thermometers, then stable points, then the sensors that both correct."""
    return 0 if sensor.kind == "temperature" else 1 if name in points else 2
