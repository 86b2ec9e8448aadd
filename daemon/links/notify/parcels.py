"""Notifications in the store: as parcels of the outbox, and as lines of the audit trail."""

from collections.abc import Iterable

import msgspec

from daemon.links.notify.messages import message_id
from daemon.monitor.events import Notification
from daemon.store.audit import AuditLine
from daemon.store.outbox import Outbox, Parcel


def destination(contact: str, recipient: str = "") -> str:
    return f"contact/{contact}/{recipient}".removesuffix("/")


def contact_parcels(notifications: Iterable[Notification], recipient: str = "") -> list[Parcel]:
    """A real evacuation jumps the queue, and reminders do not pile up behind an outage."""
    return [
        Parcel(
            destination(each.contact, recipient),
            [msgspec.msgpack.encode(each)],
            urgent=each.alarm.level == "evacuate" and not each.exercise,
            subject={"reminder": f"reminder/{each.alarm.id}", "test": "test"}.get(each.occasion),
        )
        for each in notifications
    ]


def waiting(outbox: Outbox, queue: str) -> dict[int, Notification]:
    """The first few hundred, by parcel."""
    found = {}
    for parcel, item in outbox.each(queue).items():
        try:
            found[parcel] = msgspec.msgpack.decode(item, type=Notification)
        except ValueError:
            outbox.set_aside([parcel], "it is damaged")
            return waiting(outbox, queue)
    return dict(sorted(found.items()))


def attempt_line(
    at: float, notification: Notification, result: str, recipient: str = "", attempt: int = 1
) -> AuditLine:
    details = {
        "contact": notification.contact,
        "recipient": recipient or None,
        "message_id": message_id(notification),
        "occasion": notification.occasion,
        "exercise": notification.exercise,
        "attempt": attempt,
        "result": result,
    }
    return AuditLine(at, "delivery", notification.alarm.id, details)
