"""Print what a site file watches, whom it tells and how soon."""

from daemon.cli.console import out, table
from daemon.coverage import find_gaps, worst_delay
from daemon.monitor.plan import Plan
from daemon.site.contacts import Subscription
from daemon.site.model import Site
from daemon.site.quantities import describe_duration


def print_coverage(site: Site, plan: Plan) -> None:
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
            delay = describe_duration(max(worst_delay(rule, name, plan) for name in watched))
            text = f"{rule.level} when {rule}, on {', '.join(watched)}; worst-case delay {delay}"
            rows.add_row("  rule", rule.name, text)
        for each in site.subscriptions:
            if each.assets is None or asset in each.assets:
                rows.add_row("  tells", each.name, _recipients(each))
        out.print()
        out.print(asset, style="bold")
        out.print(rows, soft_wrap=False)
    out.print()
    for warning in find_gaps(site):
        out.print(f"warning: {warning}", style="yellow")


def _recipients(subscription: Subscription) -> str:
    wait = subscription.escalate_after
    order = f", after {describe_duration(wait)} " if wait else ", "
    levels = ", ".join(subscription.levels or ["all levels"])
    return f"{order.join(subscription.contacts)}; of {levels}"
