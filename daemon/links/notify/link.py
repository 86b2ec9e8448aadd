"""Drain one contact's queue, and write every attempt into the audit trail."""

import asyncio
from collections.abc import Callable, Iterable

import msgspec

from daemon.links.backoff import Backoff
from daemon.links.http import Unavailable
from daemon.links.notify.contact import Sender
from daemon.links.notify.messages import message_id
from daemon.links.tasks import woken
from daemon.monitor.events import AlarmEvent, Notification
from daemon.store.audit import AuditLine
from daemon.store.outbox import Parcel
from daemon.store.store import Store
from daemon.version import VERSION


def destination(contact: str) -> str:
    return f"contact/{contact}"


def contact_parcels(notifications: Iterable[Notification]) -> list[Parcel]:
    """A real evacuation jumps the queue, and reminders do not pile up behind an outage."""
    return [
        Parcel(
            destination(each.contact),
            [msgspec.msgpack.encode(each)],
            urgent=each.alarm.level == "evacuate" and not each.exercise,
            subject=f"reminder/{each.alarm.id}" if each.occasion == "reminder" else None,
        )
        for each in notifications
    ]


def attempt_line(at: float, notification: Notification, result: str) -> AuditLine:
    details = {
        "contact": notification.contact,
        "message_id": message_id(notification),
        "occasion": notification.occasion,
        "exercise": notification.exercise,
        "result": result,
    }
    return AuditLine(at, "delivery", notification.alarm.id, details)


def trial(now: float, contact: str) -> Notification:
    """For a person to see that the way works. Its level is the lowest, in case a machine acts."""
    alarm = AlarmEvent(
        time=now,
        asset=None,
        sensor=None,
        id=f"test{now:.0f}",
        seq=1,
        name="test",
        level="fault",
        cause="test",
        state="raised",
        active=True,
        acknowledged=False,
        message="someone is testing that alarms reach you",
        action="Nothing",
        value=None,
        threshold=None,
        sensors=(),
        raised_at=now,
        received_at=now,
        site_hash="",
        version=VERSION,
    )
    return Notification(now, contact, "test", alarm, exercise=True)


async def try_once(sender: Sender, notification: Notification) -> str:
    try:
        refusal = await sender.send(notification)
    except Unavailable as error:
        return f"failed: {error}"
    return f"refused: {refusal}" if refusal else "delivered"


class ContactLink:
    def __init__(self, contact: str, sender: Sender, store: Store, clock: Callable[[], float]):
        self.name, self.wake = destination(contact), asyncio.Event()
        self._sender, self._store, self._clock = sender, store, clock
        self._backoff = Backoff(self.name, store.links.report, longest_s=30.0)

    async def run(self) -> None:
        while True:
            ids, items = await asyncio.to_thread(self._store.outbox.next, self.name, 1)
            if not ids:
                await woken(self.wake)
                continue
            try:
                notification = msgspec.msgpack.decode(items[0], type=Notification)
            except (ValueError, IndexError):
                await asyncio.to_thread(self._store.outbox.set_aside, ids, "it is damaged")
                continue
            try:
                refusal = await self._sender.send(notification)
            except Unavailable as error:
                line = attempt_line(self._clock(), notification, f"failed: {error}")
                await asyncio.to_thread(self._store.audit.add, line)
                await self._backoff.failed(str(error), error.retry_after_s)
                continue
            await asyncio.to_thread(self._settle, ids, items, notification, refusal)
            await self._backoff.succeeded()

    def _settle(
        self, ids: list[int], items: list[bytes], notification: Notification, refusal: str | None
    ) -> None:
        result = f"refused: {refusal}" if refusal else "delivered"
        with self._store.database.transaction():
            self._store.audit.add(attempt_line(self._clock(), notification, result))
            self._store.outbox.settle(ids, [(Parcel(self.name, items), refusal)] if refusal else [])
