"""The whole site file, and the checks that span its tables."""

from datetime import tzinfo
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from daemon.site.chains import Chain
from daemon.site.contacts import Subscription, Watchdog
from daemon.site.duty import Rota, check_rotas
from daemon.site.fields import Bytes, Name, Seconds, Table, Zone
from daemon.site.folders import Folder
from daemon.site.links import Influx, Mqtt
from daemon.site.sensors import (
    Accelerometer,
    Component,
    ScalarSensor,
    Sensor,
    by_asset,
    forecast_settings,
    without_axes,
)
from daemon.site.vectors import expand_vector
from daemon.site.web import Web
from daemon.site.windows import Window
from sensors.derived import DERIVATIONS
from sensors.derived.derivation import Input
from sensors.times import find_zone


class Identity(Table):
    name: Name
    data_dir: str = "data"
    node: Name = "main"
    timezone: Zone = "UTC"
    future_tolerance: Seconds = 300.0
    late_horizon: Seconds = 86400.0

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)


class Storage(Table):
    budget: Bytes = 2e9
    keep_around_alarms: Seconds = 6 * 3600.0


class Site(Table):
    site: Identity
    mqtt: Mqtt
    influxdb: Influx | None = None
    web: Web | None = None
    forecast: dict[str, Any] = Field(default_factory=dict)
    sensors: Annotated[dict[Name, Sensor], Field(min_length=1)]
    chains: dict[Name, Chain] = Field(default_factory=dict)
    folders: list[Folder] = Field(default_factory=list)
    windows: list[Window] = Field(default_factory=list)
    alarms: list[dict[str, Any]] = Field(default_factory=list)
    """Their keys depend on `when`, so `daemon.monitor.conditions` reads them."""
    contacts: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """Their keys depend on `via`, so `daemon.links.notify` reads them."""
    rotas: dict[Name, Rota] = Field(default_factory=dict)
    subscriptions: list[Subscription] = Field(default_factory=list)
    watchdog: Watchdog | None = None
    storage: Storage = Storage()

    @cached_property
    def assets(self) -> dict[str, dict[str, Sensor]]:
        return by_asset(self.sensors)

    @cached_property
    def listed(self) -> dict[str, Sensor]:
        return without_axes(self.sensors)

    @cached_property
    def foreign_topics(self) -> list[str]:
        sources = (s.source for s in self.sensors.values() if isinstance(s, ScalarSensor))
        return sorted({topic for source in sources if source for topic in source.topics})

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        self._check_forecast("forecast", {})
        self._expand()
        self._check_former_names()
        for name, sensor in self.sensors.items():
            if isinstance(sensor, Accelerometer):
                self._check_thermometer(f"sensors.{name}.temperature", sensor.temperature)
                continue
            self._check_forecast(f"sensors.{name}.forecast", sensor.forecast)
            if sensor.thermal:
                self._check_thermometer(f"sensors.{name}.thermal.sensor", sensor.thermal.sensor)
            if sensor.derive:
                self._check_inputs(f"sensors.{name}.inputs", sensor)
            self._check_stable_points(name, sensor)
        for window in self.windows:
            for asset in set(window.assets or ()) - self.assets.keys():
                raise ValueError(f"windows[{window.name}].assets: no sensor is on {asset!r}")
        check_rotas(self.rotas, self.contacts)
        for index, each in enumerate(self.subscriptions):
            self._check_subscription(
                f"subscriptions[{each.name}]", each, self.subscriptions[:index]
            )
        return self

    def _expand(self) -> None:
        """Adds the sensors that vectors and chains stand for."""
        for name, sensor in list(self.sensors.items()):
            if isinstance(sensor, ScalarSensor) and sensor.components:
                try:
                    expanded = expand_vector(name, sensor)
                except ValueError as error:
                    raise ValueError(f"sensors.{name}.{error}") from None
                self.sensors[name] = expanded.pop(name)
                self._add(f"sensors.{name}.components", expanded)
        for name, chain in self.chains.items():
            depths = chain.sensors(name)
            self._check_inputs(f"chains.{name}.nodes", [*depths.values()][-1])
            self._add(f"chains.{name}", depths)

    def _add(self, key: str, sensors: dict[str, ScalarSensor]) -> None:
        for name in sensors.keys() & self.sensors.keys():
            raise ValueError(f"{key}: it needs the name {name!r}, which another sensor has")
        self.sensors.update(sensors)

    def _check_stable_points(self, name: str, sensor: ScalarSensor) -> None:
        key = f"sensors.{sensor.of if isinstance(sensor, Component) else name}.relative_to"
        for other in sensor.relative_to:
            point = self.sensors.get(other)
            if not isinstance(point, ScalarSensor) or point.derive or point.relative_to:
                raise ValueError(f"{key}: {other!r} must be a measured sensor without relative_to")
            if point.unit != sensor.unit:
                raise ValueError(f"{key}: {other!r} must have the same unit, {sensor.unit}")

    def _check_former_names(self) -> None:
        heirs: dict[str, str] = {}
        for name, sensor in self.sensors.items():
            if sensor.was in self.sensors:
                raise ValueError(
                    f"sensors.{name}.was: {sensor.was!r} is still a sensor of the site"
                )
            if sensor.was and heirs.setdefault(sensor.was, name) != name:
                raise ValueError(f"sensors.{name}.was: {heirs[sensor.was]} was {sensor.was!r} too")

    def _check_forecast(self, key: str, table: dict[str, Any]) -> None:
        try:
            forecast_settings("displacement", self.forecast, table)
        except ValueError as error:
            raise ValueError(f"{key}.{error}") from None

    def _check_thermometer(self, key: str, name: str | None) -> None:
        sensor = self.sensors.get(name or "")
        if name and not (isinstance(sensor, ScalarSensor) and sensor.kind == "temperature"):
            raise ValueError(f'{key}: {name!r} is not a sensor with kind = "temperature"')
        if isinstance(sensor, ScalarSensor) and sensor.depends_on:
            raise ValueError(f"{key}: {name!r} must not itself depend on other sensors")

    def _check_inputs(self, key: str, derived: ScalarSensor) -> None:
        inputs = []
        for name in derived.inputs:
            sensor = self.sensors.get(name)
            if isinstance(sensor, Accelerometer):
                inputs.append(Input(sensor.unit, len(sensor.channels)))
            elif sensor and not sensor.derive and derived.inputs.count(name) == 1:
                inputs.append(Input(sensor.unit))
            else:
                raise ValueError(
                    f"{key}: {name!r} must be a measured sensor of the site, named once"
                )
        try:
            DERIVATIONS[derived.derive or ""].check(
                inputs, derived.derivation_settings(self.sensors)
            )
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    def _check_subscription(self, key: str, own: Subscription, earlier: list[Subscription]) -> None:
        if any(other.name == own.name for other in earlier):
            raise ValueError(f"{key}.name: two subscriptions have this name; rename one")
        for contact in own.contacts:
            if contact not in self.contacts and contact not in self.rotas:
                raise ValueError(f"{key}.contacts: there is no table [contacts.{contact}]")
        for asset in own.assets or ():
            if asset not in self.assets:
                raise ValueError(f"{key}.assets: no sensor is on {asset!r}")
