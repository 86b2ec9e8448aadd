"""What a site file watches, whom it tells and how soon; and where it leaves a gap."""

from daemon.cli.console import out, table
from daemon.monitor.events import SEVERITY
from daemon.monitor.plan import Plan
from daemon.site.contacts import Level, Subscription
from daemon.site.model import Site
from daemon.site.quantities import describe_duration
from daemon.site.rules import Rule, VelocityRule, VibrationRule
from daemon.site.sensors import Accelerometer, ScalarSensor, Sensor
from daemon.site.web import is_loopback
from estimators.vibration import Reference


def print_coverage(site: Site, plan: Plan) -> None:
    warnings = []
    for asset, sensors in site.assets.items():
        rules = [rule for rule in site.alarms if rule.asset == asset]
        rows = table("", "", "")
        rows.show_header = False
        for name, sensor in sensors.items():
            unit = f" in {sensor.unit}" if sensor.unit else ""
            silence = describe_duration(sensor.silent_after)
            rows.add_row("  sensor", name, f"{sensor.kind}{unit}; a fault if silent for {silence}")
        for rule in rules:
            watched = rule.watched(sensors)
            delay = describe_duration(max(_worst_delay(rule, name, plan) for name in watched))
            text = f"{rule.level} when {rule}, on {', '.join(watched)}; worst-case delay {delay}"
            rows.add_row("  rule", rule.name, text)
        for each in site.subscriptions:
            if each.assets is None or asset in each.assets:
                rows.add_row("  tells", each.name, _recipients(each))
        warnings += _untold(site, asset, rules)
        out.print()
        out.print(asset, style="bold")
        out.print(rows, soft_wrap=False)
        warnings += _gaps(asset, sensors, rules)
    if site.influxdb is None:
        warnings.append("there is no [influxdb] table, so the data stay on the gateway")
    if site.watchdog is None:
        warnings.append("there is no [watchdog] table, so nobody would notice a dead gateway")
    if site.web and not is_loopback(site.web.host) and not site.web.certificate_file:
        warnings.append("web has no certificate_file, so passwords cross the network unencrypted")
    out.print()
    for warning in warnings:
        out.print(f"warning: {warning}", style="yellow")


def _recipients(subscription: Subscription) -> str:
    wait = subscription.escalate_after
    order = f", after {describe_duration(wait)} " if wait else ", "
    levels = ", ".join(subscription.levels or ["all levels"])
    return f"{order.join(subscription.contacts)}; of {levels}"


def _untold(site: Site, asset: str, rules: list[Rule]) -> list[str]:
    levels: set[Level] = {"fault", *(rule.level for rule in rules)}
    untold = [lv for lv in levels if not any(each.covers(asset, lv) for each in site.subscriptions)]
    untold.sort(key=SEVERITY.__getitem__)
    return [f"no subscription tells a person of {asset}'s {', '.join(untold)}"] if untold else []


def _worst_delay(rule: Rule, name: str, plan: Plan) -> float:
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
