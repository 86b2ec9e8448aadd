"""Where a valid site file still leaves a gap in safety, and how late its rules can be."""

import re

from daemon.errors import InputError
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.carry_over import has_origin
from daemon.monitor.conditions.votes import count_independent, sources_of
from daemon.monitor.events import SEVERITY
from daemon.monitor.health.losses import LOST_WHILE_MOVING
from daemon.monitor.mirrors import AlarmsMirror, SensorsMirror
from daemon.monitor.plan import Plan
from daemon.site.contacts import Level
from daemon.site.model import Site
from daemon.site.sensors import Accelerometer, ScalarSensor, Sensor, stable_points
from daemon.site.web import is_loopback


def find_gaps(site: Site, plan: Plan) -> list[str]:
    warnings, inputs = _near_names(site), stable_points(site.sensors)
    inputs |= {node for chain in site.chains.values() for node in chain.nodes}
    for asset, sensors in site.assets.items():
        rules = [rule for rule in plan.rules if rule.asset == asset]
        warnings += _untold(site, asset, rules) + _gaps(asset, sensors, rules, inputs)
    if site.influxdb is None:
        warnings.append("there is no [influxdb] table, so the data stay on the gateway")
    if site.watchdog is None:
        warnings.append("there is no [watchdog] table, so nobody would notice a dead gateway")
    if site.web and not is_loopback(site.web.host) and not site.web.certificate_file:
        warnings.append("web has no certificate_file, so passwords cross the network unencrypted")
    return warnings


def _near_names(site: Site) -> list[str]:
    """Two spellings of one asset leave half of its sensors outside its rules."""
    warnings = []
    for kind, names in (("assets", site.assets), ("sensors", site.listed)):
        alike: dict[str, list[str]] = {}
        for name in names:
            alike.setdefault(re.sub(r"[\s_-]|(?<![\d.])0+(?=\d)", "", name.casefold()), []).append(
                name
            )
        spellings = (" and ".join(map(repr, same)) for same in alike.values() if len(same) > 1)
        warnings += [
            f"the {kind} {each} are nearly alike; is one a misspelling?" for each in spellings
        ]
    return warnings


def refuse_idle_rules(plan: Plan) -> None:
    """Only `check` does, since a site file that has once run must always start."""
    for rule in plan.rules:
        sensors = plan.assets[rule.asset]
        for _, each in rule.condition.simple_conditions():
            reasons = [each.why_never(name, sensors[name]) for name in each.watched(sensors)]
            if all(reasons):
                raise InputError(
                    f"alarms[{rule.name}]: can never fire on {rule.asset}: {reasons[0]}"
                )


def _untold(site: Site, asset: str, rules: list[Rule]) -> list[str]:
    levels: set[Level] = {"fault", *(rule.level for rule in rules)}
    untold = [lv for lv in levels if not any(each.covers(asset, lv) for each in site.subscriptions)]
    untold.sort(key=SEVERITY.__getitem__)
    return [f"no subscription tells a person of {asset}'s {', '.join(untold)}"] if untold else []


def worst_delay(rule: Rule, plan: Plan) -> float:
    """From a condition's start to its alarm, if the sensors report as seldom as they may."""
    sensors = plan.assets[rule.asset]
    return rule.on_delay + max(
        sensors[name].silent_after + each.delay_s(sensors[name], plan.references.get(name, ()))
        for _, each in rule.condition.simple_conditions()
        for name in each.watched(sensors)
    )


def find_vanishing(plan: Plan, alarms: AlarmsMirror, sensors: SensorsMirror) -> list[str]:
    """What the daemon holds now, and would lose under this site file."""
    known, holding = (
        {*plan.sensors, *plan.renamed},
        [a.finding for _, a in alarms.alarms if a.holds],
    )
    had = {p.key[1]: "a displacement's origin" for p in sensors.parts if has_origin(p)}
    had |= {name: f"the open alarm {each.name}" for each in holding for name in each.sensors}
    warnings = [
        f"{name} is no longer in the site file, but has {what}; "
        f'if it was renamed, add was = "{name}"'
        for name, what in had.items()
        if name not in known
    ]
    rules = {(rule.name, rule.level) for rule in plan.rules}
    return warnings + [
        f"no {each.level} rule is named {each.name} any more; "
        "unless it was only renamed, its alarm returns"
        for each in holding
        if (each.name, each.level) not in rules and each.cause != LOST_WHILE_MOVING
    ]


def _gaps(asset: str, sensors: dict[str, Sensor], rules: list[Rule], inputs: set[str]) -> list[str]:
    gaps = []
    watched = inputs | {name.rpartition(".")[0] for name in inputs}
    watched |= {name for rule in rules for name in rule.condition.watched(sensors)}
    for name, sensor in sensors.items():
        if name not in watched and not (isinstance(sensor, ScalarSensor) and not sensor.moves):
            gaps.append(f"no rule watches {name}, so only its faults raise alarms")
        if isinstance(sensor, Accelerometer) and not (sensor.reference or sensor.learn_for):
            gaps.append(
                f"{name} has neither reference nor learn_for, so it is never tested for damage"
            )
    sources = sources_of(sensors)
    for rule in rules:
        for _, each in rule.condition.simple_conditions():
            voters = count_independent(sources[name] for name in each.watched(sensors))
            if voters < each.votes:
                gaps.append(
                    f"the rule {rule.name} asks for {each.votes} votes, but a derived sensor "
                    f"and its inputs are one, so {voters} will do"
                )
    kinds = {each.when for rule in rules for _, each in rule.condition.simple_conditions()}
    if "forecast" in kinds and "velocity" not in kinds:
        gaps.append(f"{asset} has no velocity rule, and brittle failure can outrun a forecast")
    return gaps + [f"the rule {r.name} has no action on {asset}" for r in rules if not r.action]
