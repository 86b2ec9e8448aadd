"""What a monitor watches: a site with its files opened, or the columns of a log."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

from daemon.site.contacts import Subscription
from daemon.site.duty import Rota
from daemon.site.sensors import (
    ScalarSensor,
    Sensor,
    by_asset,
    reading_order,
    stable_points,
    without_axes,
)
from daemon.site.source import SiteSource
from daemon.site.windows import Window

if TYPE_CHECKING:
    from daemon.monitor.alarms.rules import Rule


@dataclass(frozen=True)
class Plan:
    site: str
    sensors: Mapping[str, Sensor]
    rules: Sequence["Rule"] = ()
    forecast: dict[str, Any] = field(default_factory=dict)
    references: Mapping[str, Sequence[bytes]] = field(default_factory=dict)
    studies: Mapping[str, str] = field(default_factory=dict)
    subscriptions: Sequence[Subscription] = ()
    rotas: Mapping[str, Rota] = field(default_factory=dict)
    contacts: Sequence[str] = ()
    folders: Sequence[str] = ()
    """By the names of their faults."""
    windows: Sequence[Window] = ()
    future_tolerance_s: float = math.inf
    late_horizon_s: float = math.inf
    zone: tzinfo = UTC
    source: SiteSource = field(default_factory=lambda: SiteSource(""))
    site_hash: str = ""
    version: str = ""
    asset_forecasts: bool = True
    forecast_only: frozenset[str] | None = None
    """For a revision, which has no need of the others' forecasts."""
    writes_influxdb: bool = False

    def asset_of(self, sensor: str) -> str:
        return self.sensors[sensor].asset or sensor

    @cached_property
    def assets(self) -> dict[str, dict[str, Sensor]]:
        return by_asset(self.sensors)

    @cached_property
    def listed(self) -> dict[str, Sensor]:
        return without_axes(self.sensors)

    @cached_property
    def renamed(self) -> dict[str, str]:
        """Today's names, by the former ones."""
        return {sensor.was: name for name, sensor in self.sensors.items() if sensor.was}

    def dependencies(self, name: str) -> list[str]:
        """The sensors that this one's values are computed from, each after its own."""
        sensor = self.sensors[name]
        direct = sensor.depends_on if isinstance(sensor, ScalarSensor) else []
        known = (other for other in direct if other in self.sensors)
        return list(dict.fromkeys(n for other in known for n in (*self.dependencies(other), other)))

    @cached_property
    def dependants(self) -> dict[str, list[str]]:
        """For each sensor, those whose values are computed from it."""
        dependants: dict[str, list[str]] = {name: [] for name in self.sensors}
        for name in self.sensors:
            for other in self.dependencies(name):
                dependants[other].append(name)
        return dependants

    def horizon_s(self, sensor: str) -> float:
        """A reading older than this is history, and says nothing of now."""
        return max(self.late_horizon_s, self.sensors[sensor].silent_after)

    @cached_property
    def _stable_points(self) -> set[str]:
        return stable_points(self.sensors)

    def rank(self, sensor: str) -> int:
        """Among readings of one time, those that correct others go first."""
        return reading_order(sensor, self.sensors[sensor], self._stable_points)
