"""Raise a fault for each link that keeps failing, and end it when the link works."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from daemon.links.health import Health
from daemon.monitor.health.findings import LINK_CAUSES, cause_in
from daemon.monitor.inputs import Notice
from daemon.service.monitor_access import MonitorAccess
from daemon.site.quantities import some_of

_EVERY_S = 0.5


class Way(NamedTuple):
    lead: str
    """What its fault's message begins with."""
    parts: Sequence[Health]


async def watch_links(access: MonitorAccess, ways: Mapping[str, Way]) -> None:
    """`ways` are by the names of their faults."""
    position = await asyncio.to_thread(access.failover.store.journal.end)
    while True:
        await asyncio.sleep(_EVERY_S)
        engine = access.failover.engine
        if engine.monitor and engine.position >= position:
            standing = dict(engine.monitor.faults.state.notices)
            if notices := _changes(access.clock(), ways, standing):
                position = await access.commit(notices)


def _changes(now: float, ways: Mapping[str, Way], standing: Mapping[str, str]) -> list[Notice]:
    """A fault from before a restart stands until its link has shown that it works."""
    gone = [name for name in standing if cause_in(name) in LINK_CAUSES and name not in ways]
    notices = [Notice(now, name) for name in gone]
    for name, (lead, parts) in ways.items():
        if name in standing:
            notices += [Notice(now, name)] * all(each.is_sound for each in parts)
        elif troubles := [_named(each, parts) for each in parts if each.fault]:
            notices.append(Notice(now, name, f"{lead}: {some_of(troubles, 3)}"))
    return notices


def _named(part: Health, parts: Sequence[Health]) -> str:
    recipient = f"recipient {part.name.rpartition('/')[2]}: " * (len(parts) > 1)
    return f"{recipient}{part.fault}"
