"""Print what a site file watches, whom it tells and how soon."""

import time
from collections.abc import Mapping
from contextlib import suppress

from daemon.cli.console import out, table
from daemon.coverage import find_gaps, find_vanishing, worst_delay
from daemon.links.notify.contact import Contact
from daemon.links.notify.gaps import describe_days, find_gaps_in_telling
from daemon.monitor.alarms.duty import Duty
from daemon.monitor.mirrors import SensorsMirror
from daemon.monitor.plan import Plan
from daemon.service.mirroring import Mirroring
from daemon.site.contacts import Subscription
from daemon.site.duty import DAYS, Hours
from daemon.site.loading import SiteFile
from daemon.site.quantities import describe_duration, some_of
from daemon.studies.limits import unreachable_limits
from daemon.wording import Wording


def print_coverage(site_file: SiteFile, plan: Plan, contacts: Mapping[str, Contact]) -> None:
    site = site_file.site
    for asset, sensors in site.assets.items():
        rules = [rule for rule in plan.rules if rule.asset == asset]
        rows = table("", "", "")
        rows.show_header = False
        for name, sensor in (item for item in sensors.items() if item[0] in site.listed):
            unit = f" in {sensor.unit}" if sensor.unit else ""
            silence = describe_duration(sensor.silent_after)
            rows.add_row("  sensor", name, f"{sensor.kind}{unit}; a fault if silent for {silence}")
        for rule in rules:
            watched = rule.condition.watched(sensors)
            delay = describe_duration(worst_delay(rule, plan))
            text = f"{rule.level} when {rule.condition}, on {some_of(watched, most=8)}"
            text += f"; worst-case delay {delay}"
            rows.add_row("  rule", rule.name, text)
        for each in site.subscriptions:
            if each.assets is None or asset in each.assets:
                rows.add_row("  tells", each.name, _recipients(each))
        out.print()
        out.print(asset, style="bold")
        out.print(rows, soft_wrap=False)
    out.print()
    alarms, lasting = Mirroring(site_file.data_dir).read()
    _print_rotas(plan, lasting)
    for warning in [
        *find_vanishing(plan, alarms, lasting),
        *find_gaps_in_telling(site, contacts),
        *find_gaps(site, plan),
        *unreachable_limits(plan, time.time()),
    ]:
        out.print(f"warning: {warning}", style="yellow")


def _print_rotas(plan: Plan, lasting: SensorsMirror) -> None:
    duty, now = Duty(plan.subscriptions, plan.rotas, plan.contacts, plan.zone), time.time()
    part = duty.part()
    for saved in (each for each in lasting.parts if each.key == part.key):
        with suppress(ValueError):
            part.load(part.read(saved))
    for rota in plan.rotas:
        contact, until = duty.turn(rota, now)
        out.print(f"On duty as {rota}: {contact}, until {Wording(zone=plan.zone).time(until)}.")


def _recipients(subscription: Subscription) -> str:
    wait = subscription.escalate_after
    order = f", after {describe_duration(wait)} " if wait else ", "
    levels = ", ".join(subscription.levels or ["all levels"])
    hours = f" {subscription.hours}" * (subscription.hours != Hours())
    when = f";{hours} {describe_days(subscription.days or DAYS)}" * bool(hours or subscription.days)
    return f"{order.join(subscription.contacts)}; of {levels}{when}"
