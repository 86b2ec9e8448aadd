"""Divide a plan into shares that separate monitors can replay side by side."""

import math
from dataclasses import dataclass, replace

from daemon.monitor.plan import Plan
from daemon.replay.playback import THE_SITE
from daemon.site.sensors import ScalarSensor, Sensor

_COST_OF_A_FORECAST = 5  # times that of conditioning


@dataclass(frozen=True)
class Share:
    plan: Plan
    assets: frozenset[str]
    """Those that it speaks for."""


def shares_of(plan: Plan, most: int) -> list[Share]:
    """Whole assets, and about equal in work."""
    costs = {asset: sum(map(_cost, sensors.values())) for asset, sensors in plan.assets.items()}
    shares: list[set[str]] = [set() for _ in range(min(most, len(costs)))]
    loads = [0] * len(shares)
    for asset in sorted(costs, key=costs.__getitem__, reverse=True):
        least = loads.index(min(loads))
        shares[least].add(asset)
        loads[least] += costs[asset]
    shares[0].add(THE_SITE)
    return [Share(_of_assets(plan, assets), frozenset(assets)) for assets in shares]


def _cost(sensor: Sensor) -> int:
    return _COST_OF_A_FORECAST if isinstance(sensor, ScalarSensor) and sensor.moves else 1


def _of_assets(plan: Plan, assets: set[str]) -> Plan:
    """A network outage is judged by all sensors, so the others are still listened to."""
    own = [name for name in plan.sensors if plan.asset_of(name) in assets]
    needed = frozenset(each for name in own for each in (name, *plan.dependencies(name)))
    may_fall_silent = any(sensor.silent_after < math.inf for sensor in plan.sensors.values())
    return replace(
        plan,
        sensors={name: s for name, s in plan.sensors.items() if name in needed or may_fall_silent},
        rules=[rule for rule in plan.rules if rule.asset in assets],
        studies={name: study for name, study in plan.studies.items() if name in needed},
        forecast_only=needed,
    )
