"""One contact: its recipients' queues, and its test messages."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import tzinfo

from msgspec.structs import replace

from daemon.links.notify.contact import Contact
from daemon.links.notify.delivery import Delivery
from daemon.links.notify.parcels import attempt_line, contact_parcels, destination, waiting
from daemon.links.notify.sender import Recipients, Sender
from daemon.links.notify.trials import trial, trial_is_due
from daemon.links.tasks import until_first_ends, woken
from daemon.monitor.inputs import Unreached
from daemon.store.audit import AuditLine
from daemon.store.store import Store

_TRIALS_LOOK_S = 1.0


def by_name(recipients: Recipients) -> dict[str, Sender]:
    return {"": recipients} if isinstance(recipients, Sender) else dict(recipients)


class ContactLink:
    def __init__(
        self,
        name: str,
        contact: Contact,
        recipients: Recipients,
        store: Store,
        clock: Callable[[], float],
        zone: tzinfo,
        report: Callable[[list[Unreached]], Awaitable[object]],
    ) -> None:
        self.name, self._contact_name, self._contact = destination(name), name, contact
        self._store, self._clock, self._zone = store, clock, zone
        self.deliveries = {
            recipient: Delivery(name, recipient, sender, contact.fault_after, store, clock, report)
            for recipient, sender in by_name(recipients).items()
        }
        sole = self.deliveries.get("")
        self.wake = sole.wake if sole else asyncio.Event()

    async def run(self) -> None:
        await asyncio.to_thread(self._empty_former_queues)
        tasks = [each.run() for each in self.deliveries.values()]
        tasks += [] if "" in self.deliveries else [self._share_out()]
        tasks += [self._send_trials()] if self._contact.test_every else []
        await until_first_ends(*tasks)

    async def _share_out(self) -> None:
        await asyncio.to_thread(self._store.outbox.retry_set_aside, self.name)
        while True:
            if await asyncio.to_thread(self._copy_to_recipients):
                for each in self.deliveries.values():
                    each.wake.set()
            else:
                await woken(self.wake)

    def _copy_to_recipients(self) -> bool:
        outbox = self._store.outbox
        if found := waiting(outbox, self.name):
            with self._store.database.transaction():
                for recipient in self.deliveries:
                    outbox.add(contact_parcels(found.values(), recipient))
                outbox.settle(list(found))
        return bool(found)

    def _empty_former_queues(self) -> None:
        """A number may have been corrected, so today's recipients hear of what is still active."""
        store, own = self._store, {each.name for each in self.deliveries.values()}
        former = [
            n for n in store.outbox.backlogs() if n.startswith(f"{self.name}/") and n not in own
        ]
        for queue in former:
            with store.database.transaction():
                store.outbox.retry_set_aside(queue)
                active = {each.id: each for each in store.history.open_alarms() if each.active}
                while found := waiting(store.outbox, queue):
                    for each in found.values():
                        result = "skipped: the recipient has left the site file"
                        recipient = queue.rpartition("/")[2]
                        store.audit.add(attempt_line(self._clock(), each, result, recipient))
                        if alarm := active.pop(each.alarm.id, None):
                            store.outbox.add(contact_parcels([replace(each, alarm=alarm)]))
                    store.outbox.settle(list(found))

    async def _send_trials(self) -> None:
        last = await asyncio.to_thread(self._store.audit.last_time, "test", self._contact_name)
        while True:
            if trial_is_due(self._contact, last, now := self._clock(), self._zone):
                await asyncio.to_thread(self._post_trial, last := now)
                self.wake.set()
            await asyncio.sleep(_TRIALS_LOOK_S)

    def _post_trial(self, now: float) -> None:
        name, store = self._contact_name, self._store
        with store.database.transaction():
            store.audit.add(AuditLine(now, "test", name, {"contact": name, "result": "queued"}))
            store.outbox.add(contact_parcels([trial(now, name, scheduled=True)]))
