"""A notification as JSON, and as text for a person."""

from datetime import datetime

import msgspec

from daemon.monitor.events import Notification, as_dict
from daemon.site.model import Identity
from daemon.wording import Wording, alarm_status, printable

SMS_CHARACTERS, _SHORTEST_PLACE = 160, 40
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
    """Whole without a subject line too, which gateways from mail to SMS drop."""
    alarm, wording = notification.alarm, Wording(zone=site.zone)
    lines = [headline(site, notification)]
    if alarm.active and alarm.action:
        lines.append(f"Do: {alarm.action}")
    lines.append(f"{'Why' if alarm.state == 'raised' else 'Raised because'}: {alarm.message}")
    if alarm.by:
        lines.append(f"By {alarm.by}" + (f": {alarm.comment}" if alarm.comment else ""))
    lines.append(f"{wording.time(alarm.time)}, alarm {alarm.id}")
    return "\n".join(map(printable, lines))


def as_short_text(site: Identity, notification: Notification) -> str:
    """For one SMS. Level, place and action come first and whole; the rest only if it fits."""
    alarm, status = notification.alarm, alarm_status(notification.alarm)
    lead = "EXERCISE, not real: " * notification.exercise
    lead += "" if status == "raised" else f"{status.capitalize()}: "
    lead += f"{alarm.level.upper()} "
    action = f" {_sentence(alarm.action)}" if alarm.active and alarm.action else ""
    room = SMS_CHARACTERS - len(lead + "." + action)
    place = alarm.asset or site.name
    if alarm.asset and len(both := f"{alarm.asset} at {site.name}") <= room:
        place = both
    if len(place) > (room := max(room, _SHORTEST_PLACE)):
        place = f"{place[: room - 2]}.."
    text = f"{lead}{place}.{action}"
    for extra in (
        _OCCASIONS.get(notification.occasion, "").removesuffix(": "),
        f"By {alarm.by}" if alarm.by else "",
        f"Alarm {alarm.name}, {datetime.fromtimestamp(alarm.time, site.zone):%d %b %H:%M}",
        alarm.message if status == "raised" else alarm.comment,
        f"Id {alarm.id}",
    ):
        if extra and len(longer := f"{text} {_sentence(extra)}") <= SMS_CHARACTERS:
            text = longer
    return printable(text)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?")) else f"{text}."
