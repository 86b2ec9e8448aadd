"""CAP 1.2, for civil protection. A message gives the state of an area, which is an asset.

A receiver shows the last message for an area, and that outranks what came before. So each one
describes the gravest alarm that stands there, whichever alarm's change it was sent for.
"""

import math
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from daemon.links.notify.messages import headline, message_id
from daemon.links.notify.sender import Channel, Outcome, Sender, Situation
from daemon.monitor.events import SEVERITY, AlarmEvent, Notification
from daemon.site.model import Identity
from daemon.wording import printable

_NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_LEVELS = {  # responseType, urgency, severity
    "evacuate": ("Evacuate", "Immediate", "Extreme"),
    "warning": ("Prepare", "Expected", "Severe"),
    "watch": ("Monitor", "Future", "Moderate"),
    "fault": ("Assess", "Unknown", "Unknown"),
}
_MOST_REFERENCES = 20


class _Area(Struct):
    """What has been sent for an area since its last `Cancel`."""

    told: list[str] = []
    """The ids of its alarms."""
    sent: dict[str, float] = {}
    """The time of each message that may have arrived, by identifier."""
    shown: AlarmEvent | None = None
    """What the last message that did arrive described."""
    expires: float = 0.0
    is_cancelled: bool = False


class CapSender(Sender):
    follows_state = True

    def __init__(self, site: Identity, channel: Channel, valid_s: float) -> None:
        self._site, self._channel, self._valid_s = site, channel, valid_s
        self._sender = re.sub(r"[^\w.-]", "_", f"brinkwatch.{site.name}.{site.node}", flags=re.A)

    async def send(self, notification: Notification, situation: Situation) -> Outcome:
        areas, alarm = _areas(situation), notification.alarm
        area, identifier = _area_of(areas, alarm), message_id(notification)
        standing = situation.active(area.told, notification)
        if not standing and not area.sent and (alarm.active or area.is_cancelled):
            return Outcome("skipped", "the alarm is over")
        area.told = [each.id for each in standing]
        # Receivers go by `sent`, and this message may have been overtaken by a graver one.
        sent = area.sent.setdefault(identifier, max([notification.at, *area.sent.values()]))
        area.sent = dict([*area.sent.items()][-_MOST_REFERENCES - 1 :])
        await situation.remember(msgspec.json.encode(areas))

        late_by = max(0, math.floor(2 * (situation.now - sent) / self._valid_s)) * self._valid_s / 2
        expires = sent + late_by + self._valid_s
        alert = self._alert(notification, area, ends=not standing)
        shown = standing[0] if standing else replace(alarm, active=False)
        self._describe(alert, notification, shown, _is_clear(shown, situation), expires)
        outcome = await self._channel.carry(
            notification, tostring(alert, encoding="utf-8", xml_declaration=True)
        )
        if outcome.verdict != "refused":
            area.shown = shown
        area.expires = expires
        if not standing:
            areas[alarm.asset or ""] = _Area(is_cancelled=True)
        await situation.remember(msgspec.json.encode(areas))
        return outcome

    def overdue(self, situation: Situation) -> list[AlarmEvent]:
        """An evacuation must not expire while it stands, nor stand on when it has ended."""
        due = []
        for area in _areas(situation).values():
            if standing := situation.active(area.told):
                due += standing[:1] * (situation.now >= area.expires - self._valid_s / 2)
            elif area.shown:
                due.append(replace(area.shown, active=False, state="cleared"))
        return due

    def _alert(self, notification: Notification, area: _Area, ends: bool) -> Element:
        identifier = message_id(notification)
        earlier = [
            f"{self._sender},{each},{_time(sent)}"
            for each, sent in area.sent.items()
            if each != identifier
        ]
        kind = "Cancel" if ends else "Update" if area.shown else "Alert"
        kind = kind if earlier else "Alert"
        test = notification.occasion == "test"
        alert = Element("alert", xmlns=_NAMESPACE)
        _fill(
            alert,
            identifier=identifier,
            sender=self._sender,
            sent=_time(area.sent[identifier]),
            status="Test" if test else "Exercise" if notification.exercise else "Actual",
            msgType=kind,
            scope="Restricted",
            restriction="For the site's operators and civil protection",
            note=None if kind == "Alert" else headline(self._site, notification),
            references=None if kind == "Alert" else " ".join(earlier),
            incidents=" ".join(dict.fromkeys([notification.alarm.id, *area.told[:1]])),
        )
        return alert

    def _describe(
        self, alert: Element, cause: Notification, alarm: AlarmEvent, clear: bool, expires: float
    ) -> None:
        response, urgency, severity = _LEVELS[alarm.level]
        occasion = cause.occasion if cause.alarm.id == alarm.id else "change"
        info = SubElement(alert, "info")
        _fill(
            info,
            category="Infra" if alarm.cause in ("vibration", "probability_of_failure") else "Geo",
            event=alarm.name,
            responseType=response if alarm.active else "AllClear" if clear else "None",
            urgency=urgency if alarm.active else "Past",
            severity=severity,
            certainty="Likely" if alarm.cause in ("forecast", "vibration") else "Observed",
            expires=_time(expires),
            headline=headline(self._site, replace(cause, alarm=alarm, occasion=occasion)),
            description=alarm.message,
            instruction=alarm.action if alarm.active else None,
        )
        place = f"{self._site.name}, {alarm.asset or 'the whole site'}"
        _fill(SubElement(info, "area"), areaDesc=place)


def _area_of(areas: dict[str, _Area], alarm: AlarmEvent) -> _Area:
    """An alarm takes its messages along when its asset is renamed."""
    name = alarm.asset or ""
    area = areas.setdefault(name, _Area())
    for former in [n for n, each in areas.items() if n != name and alarm.id in each.told]:
        areas[former].told.remove(alarm.id)
        area.told.append(alarm.id)
        area.sent, area.shown = areas[former].sent | area.sent, area.shown or areas[former].shown
        if not areas[former].told:
            del areas[former]
    return area


def _is_clear(ended: AlarmEvent, situation: Situation) -> bool:
    """By all alarms, told to this contact or not. No one alarm's end clears the whole site."""
    others = (a for a in situation.alarms if a.asset == ended.asset)
    grave = any(SEVERITY[alarm.level] >= SEVERITY["warning"] for alarm in others)
    return not (grave or ended.state == "shelved" or ended.asset is None)


def _areas(situation: Situation) -> dict[str, _Area]:
    try:
        return msgspec.json.decode(situation.memory, type=dict[str, _Area])
    except ValueError:
        return {}


def _fill(parent: Element, **children: str | None) -> None:
    for tag, text in children.items():
        if text:
            SubElement(parent, tag).text = printable(text)  # XML has no control characters


def _time(seconds: float) -> str:
    # CAP forbids "Z" and fractions, and writes UTC as -00:00.
    return f"{datetime.fromtimestamp(min(seconds, 250e9), UTC):%Y-%m-%dT%H:%M:%S}-00:00"
