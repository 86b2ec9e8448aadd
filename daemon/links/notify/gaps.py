"""Where a site file would leave an alarm untold: hours with nobody on duty, and unproved ways."""

from collections.abc import Iterable, Mapping
from datetime import timedelta

from daemon.links.notify.contact import Contact
from daemon.site.contacts import Level, Subscription
from daemon.site.duty import DAY, DAYS, clock_time
from daemon.site.model import Site
from daemon.site.quantities import some_of

_WEEK = 7 * DAY


def find_gaps_in_telling(site: Site, contacts: Mapping[str, Contact]) -> list[str]:
    def people(subscriptions: Iterable[Subscription]) -> list[str]:
        names = (name for each in subscriptions for name in each.contacts)
        members = (m for n in names for m in (site.rotas[n].contacts if n in site.rotas else [n]))
        return [name for name in dict.fromkeys(members) if not contacts[name].is_device]

    def telling(asset: str | None, level: Level) -> list[Subscription]:
        return [each for each in site.subscriptions if each.covers(asset, level) and people([each])]

    warnings, by_hours = [], dict[str, list[str]]()
    for asset in site.assets:  # any may be evacuated, by a person if not by a rule
        if site.subscriptions and (hours := uncovered_hours(telling(asset, "evacuate"))):
            by_hours.setdefault(hours, []).append(asset)
    warnings += [
        f"an evacuation of {some_of(assets)} would reach nobody {hours}"
        for hours, assets in by_hours.items()
    ]
    for name in people(telling(None, "evacuate")):
        if not set(people(telling(None, "fault"))) - {name}:
            warnings.append(f"if the way to {name} failed, no other person would be told of that")
    if untested := [n for n in people(telling(None, "evacuate")) if not contacts[n].test_every]:
        warnings.append(f"no test_every proves the way to {some_of(untested)}")
    for each in (each for each in site.subscriptions if each.levels is None):
        devices = (name for name in each.contacts if name in contacts and contacts[name].is_device)
        warnings += [
            f"the subscription {each.name} has no levels, so even a fault switches {name} on"
            for name in devices
        ]
    used = {name for each in site.subscriptions for name in each.contacts}
    return warnings + [f"no subscription names the rota {n}" for n in site.rotas if n not in used]


def uncovered_hours(subscriptions: Iterable[Subscription]) -> str | None:
    """The times of the week that none of these covers, in words."""
    starts = (
        (DAYS.index(day) * DAY + each.hours.start, each.hours.length)
        for each in subscriptions
        for day in each.days or DAYS
    )
    if not (spans := sorted((start, start + length) for start, length in starts)):
        return "at any hour"
    # Sunday's last span may reach into Monday.
    gaps, covered = list[tuple[timedelta, timedelta]](), max(end for _, end in spans) - _WEEK
    for start, end in spans:
        if start > covered:
            gaps.append((covered % _WEEK, start))
        covered = max(covered, end)
    days_of: dict[str, list[str]] = {}
    long = []
    for start, end in sorted(gaps):
        if (end - start) % _WEEK < DAY:
            days_of.setdefault(f"{clock_time(start)}-{clock_time(end)}", []).append(
                DAYS[start.days]
            )
        else:
            long.append(f"from {_moment(start)} to {_moment(end)}")
    short = (f"{hours} {describe_days(days)}" for hours, days in days_of.items())
    return "; ".join([*short, *long]) or None


def describe_days(days: Iterable[str]) -> str:
    named = list(dict.fromkeys(days))
    return "every day" if len(named) == len(DAYS) else f"on {', '.join(named)}"


def _moment(since_monday: timedelta) -> str:
    return f"{DAYS[since_monday.days]} {clock_time(since_monday)}"
