"""One open alarm, and the finding that it is about."""

import math
from typing import NamedTuple

from msgspec import Struct

from daemon.monitor.alarms.lifecycle import ACKNOWLEDGED, ACTIVE, Phase
from daemon.monitor.events import AlarmEvent, AlarmState
from daemon.site.contacts import Level

MANUAL, LATE_DATA = "manual", "late_data"
"""The causes of alarms that only a person ends."""


def alarm_key(cause: str, level: Level, asset: str | None, sensor: str | None, name: str) -> str:
    """The same for every occurrence of one condition."""
    return "/".join((cause, level, asset or "", sensor or "", name))


class Finding(Struct, frozen=True, kw_only=True):
    """A condition that holds, with its evidence."""

    name: str
    cause: str
    level: Level = "fault"
    asset: str | None = None
    sensor: str | None = None
    message: str
    action: str | None = None
    value: float | None = None
    threshold: float | None = None
    sensors: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return alarm_key(self.cause, self.level, self.asset, self.sensor, self.name)


class Alarm(Struct):
    id: str
    finding: Finding
    raised_at: float
    phase: Phase = "normal"
    state: AlarmState = "raised"
    holds: bool = True
    """Its condition holds. This is the only place that says so."""
    shelved_until: float | None = None
    raised_by_gateway_at: float | None = None
    by: str | None = None
    comment: str | None = None

    @property
    def latches(self) -> bool:
        return self.finding.level == "evacuate"

    @property
    def active(self) -> bool:
        return self.phase in ACTIVE

    @property
    def acknowledged(self) -> bool:
        return self.phase in ACKNOWLEDGED

    def was_raised_by(self, gateway_time: float) -> bool:
        return (self.raised_by_gateway_at or -math.inf) <= gateway_time


class Told(NamedTuple):
    """An alarm's latest stored event."""

    event: AlarmEvent
    holds: bool | None
    """None where the store cannot tell."""


def key_of(event: AlarmEvent) -> str:
    return alarm_key(event.cause, event.level, event.asset, event.sensor, event.name)


def alarm_of(event: AlarmEvent, holds: bool) -> Alarm:
    """The alarm as its latest event shows it, but for `holds`, which an event does not tell."""
    phase: Phase
    if event.state in ("shelved", "cleared"):
        phase = "shelved" if event.state == "shelved" else "normal"
    elif not event.active:
        phase, holds = "returned", False
    elif event.level == "evacuate" and (event.state == "returned" or not holds):
        phase, holds = "latched_acknowledged" if event.acknowledged else "latched", False
    else:
        phase, holds = "acknowledged" if event.acknowledged else "raised", True
    finding = Finding(**{name: getattr(event, name) for name in Finding.__struct_fields__})
    return Alarm(
        *(event.id, finding, event.raised_at, phase, event.state, holds, event.shelved_until),
        *(event.received_at, event.by, event.comment),
    )
