"""Where a valid site file still leaves a gap in safety, and how late its rules can be."""

from daemon.monitor.events import SEVERITY
from daemon.monitor.plan import Plan
from daemon.site.contacts import Level
from daemon.site.model import Site
from daemon.site.rules import Rule, VelocityRule, VibrationRule
from daemon.site.sensors import Accelerometer, ScalarSensor, Sensor
from daemon.site.web import is_loopback
from estimators.vibration import Reference


def find_gaps(site: Site) -> list[str]:
    warnings = []
    for asset, sensors in site.assets.items():
        rules = [rule for rule in site.alarms if rule.asset == asset]
        warnings += _untold(site, asset, rules) + _gaps(asset, sensors, rules)
    if site.influxdb is None:
        warnings.append("there is no [influxdb] table, so the data stay on the gateway")
    if site.watchdog is None:
        warnings.append("there is no [watchdog] table, so nobody would notice a dead gateway")
    if site.web and not is_loopback(site.web.host) and not site.web.certificate_file:
        warnings.append("web has no certificate_file, so passwords cross the network unencrypted")
    return warnings


def _untold(site: Site, asset: str, rules: list[Rule]) -> list[str]:
    levels: set[Level] = {"fault", *(rule.level for rule in rules)}
    untold = [lv for lv in levels if not any(each.covers(asset, lv) for each in site.subscriptions)]
    untold.sort(key=SEVERITY.__getitem__)
    return [f"no subscription tells a person of {asset}'s {', '.join(untold)}"] if untold else []


def worst_delay(rule: Rule, name: str, plan: Plan) -> float:
    """From a condition's start to its alarm, if the sensor reports as seldom as it may."""
    sensor = plan.sensors[name]
    delay = sensor.silent_after + rule.on_delay
    if isinstance(rule, VelocityRule):
        return delay + rule.over
    if isinstance(rule, VibrationRule) and isinstance(sensor, Accelerometer):
        window = sensor.window or 0.0
        for reference in map(Reference.from_bytes, plan.references[name][:1]):
            window = reference.window_samples / reference.rate_hz
        return delay + (rule.of + 1) * window
    return delay


def _gaps(asset: str, sensors: dict[str, Sensor], rules: list[Rule]) -> list[str]:
    gaps = []
    watched = {name for rule in rules for name in rule.watched(sensors)}
    for name, sensor in sensors.items():
        if name not in watched and not (isinstance(sensor, ScalarSensor) and not sensor.moves):
            gaps.append(f"no rule watches {name}, so only its faults raise alarms")
        if isinstance(sensor, Accelerometer) and not (sensor.reference or sensor.learn_for):
            gaps.append(f"{name} has neither reference nor learn_for, so it is never tested")
    kinds = {rule.when for rule in rules}
    if "forecast" in kinds and "velocity" not in kinds:
        gaps.append(f"{asset} has no velocity rule, and brittle failure can outrun a forecast")
    return gaps + [f"the rule {rule.name} has no action" for rule in rules if not rule.action]
