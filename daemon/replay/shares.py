"""Divide a plan into shares that separate monitors can replay side by side."""

import math
from dataclasses import dataclass, replace

from daemon.monitor.plan import Plan
from daemon.site.sensors import ScalarSensor

_COST_OF_A_FORECAST = 5  # times that of conditioning


@dataclass(frozen=True)
class Share:
    plan: Plan
    assets: frozenset[str]
    """Those that it speaks for. The empty name stands for the site as a whole."""


def shares_of(plan: Plan, most: int) -> list[Share]:
    """About equal in work. Assets stay together where one's sensor corrects another's."""
    groups = sorted(_linked_assets(plan), key=lambda group: -_cost(plan, group))
    shares: list[set[str]] = [set() for _ in groups[:most]]
    costs = [0] * len(shares)
    for group in groups:
        least = costs.index(min(costs))
        shares[least] |= group
        costs[least] += _cost(plan, group)
    return [
        Share(_of_assets(plan, assets), frozenset([*assets, *[""] * (number == 0)]))
        for number, assets in enumerate(shares)
    ]


def _linked_assets(plan: Plan) -> list[set[str]]:
    groups = {asset: {asset} for asset in plan.assets}
    for name in plan.sensors:
        for other in plan.dependencies(name):
            own, theirs = groups[plan.asset_of(name)], groups[plan.asset_of(other)]
            if own is not theirs:
                own |= theirs
                groups |= dict.fromkeys(theirs, own)
    return [group for asset, group in groups.items() if asset == min(group)]


def _cost(plan: Plan, assets: set[str]) -> int:
    sensors = (sensor for asset in assets for sensor in plan.assets[asset].values())
    return sum(
        _COST_OF_A_FORECAST if isinstance(s, ScalarSensor) and s.moves else 1 for s in sensors
    )


def _of_assets(plan: Plan, assets: set[str]) -> Plan:
    """A network outage is judged by all sensors, so the others are still listened to."""
    own = {name: s for name, s in plan.sensors.items() if plan.asset_of(name) in assets}
    may_fall_silent = any(sensor.silent_after < math.inf for sensor in plan.sensors.values())
    return replace(
        plan,
        sensors=plan.sensors if may_fall_silent else own,
        rules=[rule for rule in plan.rules if rule.asset in assets],
        studies={name: study for name, study in plan.studies.items() if name in own},
        forecast_only=frozenset(own),
    )
