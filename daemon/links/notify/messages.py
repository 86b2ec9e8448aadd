"""A notification as JSON, as text for a person, and as CAP 1.2 for civil protection."""

import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

import msgspec

from daemon.monitor.events import Notification, as_dict
from daemon.site.model import Identity
from daemon.wording import Wording, alarm_status, printable

_CAP = "urn:oasis:names:tc:emergency:cap:1.2"
_CAP_LEVELS = {  # responseType, urgency, severity
    "evacuate": ("Evacuate", "Immediate", "Extreme"),
    "warning": ("Prepare", "Expected", "Severe"),
    "watch": ("Monitor", "Future", "Moderate"),
    "fault": ("Assess", "Unknown", "Unknown"),
}
_OCCASIONS = {"reminder": "Still not acknowledged: ", "escalation": "Nobody has acknowledged: "}


def message_id(notification: Notification) -> str:
    """The same for every attempt, so that a receiver can tell a repeat."""
    alarm, occasion = notification.alarm, notification.occasion
    suffix = "" if occasion == "change" else f"-{occasion}-{notification.at:.0f}"
    return f"{'exercise-' * notification.exercise}{alarm.id}-{alarm.seq}{suffix}"


def as_json(site: Identity, notification: Notification) -> bytes:
    keys = {"site": site.name, "occasion": notification.occasion, "exercise": notification.exercise}
    return msgspec.json.encode(as_dict(notification.alarm) | keys)


def headline(site: Identity, notification: Notification) -> str:
    alarm = notification.alarm
    lead = "EXERCISE, not a real alarm: " * notification.exercise
    lead += _OCCASIONS.get(notification.occasion, "")
    where = f"{alarm.asset} at {site.name}" if alarm.asset else site.name
    return printable(f"{lead}{alarm.level.upper()} {where}: {alarm.name} {alarm_status(alarm)}")


def as_text(site: Identity, notification: Notification) -> str:
    """Whole without the headline too, which SMS gateways drop."""
    alarm, wording = notification.alarm, Wording(zone=site.zone)
    lines = [headline(site, notification)]
    if alarm.active and alarm.action:
        lines.append(f"Do: {alarm.action}")
    lines.append(f"{'Why' if alarm.state == 'raised' else 'Raised because'}: {alarm.message}")
    if alarm.by:
        lines.append(f"By {alarm.by}" + (f": {alarm.comment}" if alarm.comment else ""))
    lines.append(f"{wording.time(alarm.time)}, alarm {alarm.id}")
    return "\n".join(map(printable, lines))


def as_cap(site: Identity, notification: Notification) -> bytes:
    alarm = notification.alarm
    sender = re.sub(r"[^\w.-]", "_", f"brinkwatch.{site.name}.{site.node}", flags=re.ASCII)
    test = notification.occasion == "test"
    response, urgency, severity = _CAP_LEVELS[alarm.level]
    alert = Element("alert", xmlns=_CAP)
    _fill(
        alert,
        identifier=message_id(notification),
        sender=sender,
        sent=_cap_time(notification.at),
        status="Test" if test else "Exercise" if notification.exercise else "Actual",
        msgType="Alert",
        scope="Restricted",
        restriction="For the site's operators and civil protection",
        incidents=alarm.id,
    )
    info = SubElement(alert, "info")
    _fill(
        info,
        category="Infra" if alarm.cause in ("vibration", "probability_of_failure") else "Geo",
        event=alarm.name,
        responseType=response
        if alarm.active
        else "AllClear"
        if alarm.state != "shelved"
        else "None",
        urgency=urgency if alarm.active else "Past",
        severity=severity,
        certainty="Likely" if alarm.cause in ("forecast", "vibration") else "Observed",
        headline=headline(site, notification),
        description=alarm.message,
        instruction=alarm.action if alarm.active else None,
    )
    _fill(SubElement(info, "area"), areaDesc=f"{site.name}, {alarm.asset or 'the whole site'}")
    content: bytes = tostring(alert, encoding="utf-8", xml_declaration=True)
    return content


def _fill(parent: Element, **children: str | None) -> None:
    for tag, text in children.items():
        if text:
            SubElement(parent, tag).text = printable(text)  # XML has no control characters


def _cap_time(seconds: float) -> str:
    # CAP forbids "Z" and fractions, and writes UTC as -00:00.
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}-00:00"
