"""Drain one recipient's queue, and write what became of each message into the audit trail."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable

from daemon.links.health import Health
from daemon.links.http import Unavailable, cause_of
from daemon.links.notify.parcels import attempt_line, contact_parcels, destination, waiting
from daemon.links.notify.queue import Entry, Queue, is_evacuation
from daemon.links.notify.sender import Outcome, Sender, Situation
from daemon.links.tasks import end, woken
from daemon.monitor.events import Notification
from daemon.monitor.inputs import Unreached
from daemon.store.store import Store

_LOOK_S, _IDLE_LOOK_S = 0.1, 5.0
_UNANSWERED_S, _EVACUATIONS_FAULT_S = 5.0, 10.0
_DRILL_FORGOTTEN_S = 1800.0
_OVERTAKEN = Outcome("skipped", "a later message of this alarm has replaced it")

Attempt = asyncio.Task[Outcome | Unavailable]


async def attempt(
    sender: Sender, notification: Notification, situation: Situation
) -> Outcome | Unavailable:
    try:
        return await sender.send(notification, situation)
    except Unavailable as error:
        return error
    except Exception as error:  # nothing that a contact or a plug-in does may end the daemon
        return Unavailable(cause_of(error))


def result_of(ending: Outcome | Unavailable) -> str:
    return f"failed: {ending}" if isinstance(ending, Unavailable) else str(ending)


class Delivery:
    def __init__(
        self,
        contact: str,
        recipient: str,
        sender: Sender,
        fault_after_s: float,
        store: Store,
        clock: Callable[[], float],
        report: Callable[[list[Unreached]], Awaitable[object]],
    ) -> None:
        self.name, self.wake = destination(contact, recipient), asyncio.Event()
        self.health = Health(self.name, store.links.report, fault_after_s)
        self._contact, self._recipient, self._sender = contact, recipient, sender
        self._store, self._clock, self._report = store, clock, report
        self._queue, self._attempts = Queue(sender.follows_state), dict[Entry, Attempt]()
        self._refused: list[Entry] = []
        self._reported: set[int] = set()
        self._drill = Situation(0.0)

    async def run(self) -> None:
        await asyncio.to_thread(self._store.outbox.retry_set_aside, self.name)
        await self._load()
        if not self._queue.entries:
            await self.health.mend(quietly=True)
        try:
            while True:
                await self._advance()
                if self._queue.entries:
                    await self._await_change()
                    continue
                await self._load()
                if not self._queue.entries:
                    await woken(self.wake, _IDLE_LOOK_S if self._sender.follows_state else None)
                    await self._load(with_overdue=self._sender.follows_state)
        finally:
            await end(*self._attempts.values())

    async def _await_change(self) -> None:
        news = asyncio.create_task(self.wake.wait())
        try:
            awaited = [news, *self._attempts.values()]
            await asyncio.wait(awaited, timeout=_LOOK_S, return_when=asyncio.FIRST_COMPLETED)
        finally:
            news.cancel()
        if self.wake.is_set():
            self.wake.clear()
            await self._load()

    async def _load(self, with_overdue: bool = False) -> None:
        if with_overdue:
            await asyncio.to_thread(self._post_overdue)
        found = await asyncio.to_thread(waiting, self._store.outbox, self.name)
        known = self._queue.entries
        self._queue.entries = {entry.parcel: entry for entry in self._attempts} | {
            parcel: known.get(parcel) or Entry(parcel, each) for parcel, each in found.items()
        }
        self._reported &= self._queue.entries.keys()

    def _post_overdue(self) -> None:
        situation, outbox = self._read_situation(), self._store.outbox
        if alarms := self._sender.overdue(situation):
            # An alarm that has just changed has its own message on the way.
            backlogs = outbox.backlogs()
            queues = (backlogs.get(name) for name in (self.name, destination(self._contact)))
            if not any(each and each.waiting for each in queues):
                due = [Notification(situation.now, self._contact, "renewal", a) for a in alarms]
                outbox.add(contact_parcels(due, self._recipient))

    async def _advance(self) -> None:
        for entry in [entry for entry, task in self._attempts.items() if task.done()]:
            await self._conclude(entry, self._attempts.pop(entry).result())
        for entry in self._queue.overtaken(time.monotonic()):
            await self._interrupt(entry)
            await self._settle(entry, _OVERTAKEN)
        if chosen := self._queue.next(time.monotonic()):
            for entry in list(self._attempts) if self._sender.follows_state else ():
                await self._interrupt(entry)
            situation = await self._situation(chosen.notification)
            chosen.under_way_since = time.monotonic()
            self._attempts[chosen] = asyncio.create_task(
                attempt(self._sender, chosen.notification, situation)
            )
        now, is_faulty = time.monotonic(), self.health.fault is not None
        await self._report_unreached(
            [
                each
                for each in self._queue.entries.values()
                if (
                    each.failures or each.has_been_under_way(_UNANSWERED_S, now)
                    if is_evacuation(each.notification)
                    else is_faulty
                )
            ]
        )

    async def _interrupt(self, entry: Entry) -> None:
        if task := self._attempts.pop(entry, None):
            await end(task)
            entry.under_way_since, entry.failures = None, entry.failures + 1

    async def _conclude(self, entry: Entry, ending: Outcome | Unavailable) -> None:
        evacuation = is_evacuation(entry.notification)
        if evacuation and isinstance(ending, Outcome) and ending.verdict == "unheard":
            alarms = (await asyncio.to_thread(self._read_situation)).alarms
            if entry.notification.alarm.id in (alarm.id for alarm in alarms):
                ending = Unavailable(ending.reason)
        if isinstance(ending, Outcome):
            if evacuation and ending.verdict in ("refused", "unconfirmed"):
                await self._report_unreached([entry])
            await self._settle(entry, ending)
            return
        self._queue.failed(entry, time.monotonic(), ending.retry_after_s)
        # The 1st, 2nd, 4th and so on: the trail is never pruned, and an outage may last for weeks.
        if entry.failures.bit_count() == 1:
            await asyncio.to_thread(self._write, entry, result_of(ending), entry.failures)
        within_s = _EVACUATIONS_FAULT_S if evacuation else math.inf
        await self.health.note(str(ending), fault_after_s=within_s)

    async def _settle(self, entry: Entry, outcome: Outcome) -> None:
        refused = outcome.verdict == "refused"
        # Sent again after a later message of their alarm, these would undo it.
        outdated = [] if refused else [each for each in self._refused if each.alarm == entry.alarm]
        await asyncio.to_thread(self._record, entry, outcome, outdated)
        self._queue.settled(entry)
        self._refused = [each for each in self._refused if each not in outdated] + [entry] * refused
        if refused:
            trouble = f"a message was refused with {outcome.reason}"
            within_s = 0.0 if is_evacuation(entry.notification) else math.inf
            await self.health.note(trouble, fault_after_s=within_s, retried=False)
        elif not any(each.failures for each in self._queue.entries.values()) and not any(
            is_evacuation(each.notification) for each in self._refused
        ):
            await self.health.mend()

    def _record(self, entry: Entry, outcome: Outcome, outdated: list[Entry]) -> None:
        with self._store.database.transaction():
            self._write(entry, str(outcome), entry.failures + 1)
            for each in outdated:
                self._write(each, str(_OVERTAKEN), each.failures + 1)
            if outcome.verdict == "refused":
                self._store.outbox.set_aside([entry.parcel], outcome.reason)
            else:
                self._store.outbox.settle([each.parcel for each in (entry, *outdated)])

    def _write(self, entry: Entry, result: str, number: int) -> None:
        line = attempt_line(self._clock(), entry.notification, result, self._recipient, number)
        self._store.audit.add(line)

    async def _report_unreached(self, entries: list[Entry]) -> None:
        fresh = [each.notification for each in entries if each.parcel not in self._reported]
        self._reported.update(each.parcel for each in entries)
        if ids := {each.alarm.id for each in fresh if each.alarm.active and not each.exercise}:
            await self._report([Unreached(self._clock(), self._contact, n) for n in sorted(ids)])

    async def _situation(self, notification: Notification) -> Situation:
        now, alarm = self._clock(), notification.alarm
        if not self._sender.follows_state or notification.occasion == "test":
            return Situation(now)
        if not notification.exercise:
            return await asyncio.to_thread(self._read_situation)
        # A drill is stored nowhere, so its alarms are known only from its messages.
        drill = self._drill if now - self._drill.now < _DRILL_FORGOTTEN_S else Situation(now)
        others = [each for each in drill.alarms if each.id != alarm.id]
        self._drill = Situation(now, others + [alarm] * alarm.active, drill.memory)
        return self._drill

    def _read_situation(self) -> Situation:
        store = self._store
        alarms = [alarm for alarm in store.history.open_alarms() if alarm.active]
        return Situation(self._clock(), alarms, store.links.recall(self.name), self._remember)

    async def _remember(self, memory: bytes) -> None:
        await asyncio.to_thread(self._store.links.remember, self.name, memory)
