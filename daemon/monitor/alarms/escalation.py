"""Who is told of an alarm, and when: at each change, by reminders, and by escalation."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec import Struct

from daemon.monitor.events import AlarmEvent, Notification, Occasion, Step
from daemon.site.contacts import Subscription


class _Call(Struct):
    """One subscription's pursuit of one alarm."""

    subscription: str
    alarm: AlarmEvent
    reached: int
    escalate_at: float = math.inf
    remind_at: float = math.inf


class Escalation:
    settings = ()

    def __init__(self, subscriptions: Sequence[Subscription]) -> None:
        self._subscriptions = {each.name: each for each in subscriptions}
        self._calls: dict[str, _Call] = {}
        self.next_deadline = math.inf

    def tell(self, step: Step, alarm: AlarmEvent) -> None:
        contacts: list[str] = []
        for name, subscription in self._subscriptions.items():
            if not subscription.covers(alarm.asset, alarm.level):
                continue
            first = 1 if subscription.escalate_after else len(subscription.contacts)
            call = self._calls.setdefault(f"{name}/{alarm.id}", _Call(name, alarm, first))
            call.alarm = alarm
            contacts += subscription.contacts[: call.reached]
            if alarm.state == "cleared":
                del self._calls[f"{name}/{alarm.id}"]
            elif alarm.acknowledged or not alarm.active:
                call.escalate_at = call.remind_at = math.inf
            else:
                # An alarm that comes and goes must not put its escalation off for ever.
                call.escalate_at = min(call.escalate_at, _after(step, subscription.escalate_after))
                call.remind_at = _after(step, subscription.remind_every)
        self._notify(step, alarm, dict.fromkeys(contacts, "change"))
        self._find_next_deadline()

    def pursue(self, step: Step) -> None:
        if step.now < self.next_deadline:
            return
        for call in self._calls.values():
            subscription = self._subscriptions[call.subscription]
            occasions: dict[str, Occasion] = {}
            if step.now >= call.remind_at:
                occasions = dict.fromkeys(subscription.contacts[: call.reached], "reminder")
                call.remind_at = _after(step, subscription.remind_every)
            if step.now >= call.escalate_at:
                waiting = subscription.contacts[call.reached :]
                occasions |= dict.fromkeys(waiting[:1], "escalation")
                call.reached += bool(waiting)
                call.escalate_at = _after(step, subscription.escalate_after if waiting else None)
            self._notify(step, call.alarm, occasions)
        self._find_next_deadline()

    def shift(self, step: Step, seconds: float) -> None:
        """The clock jumped, or woke up behind: no wait may come out longer than it was meant to."""

        def moved(deadline: float, wait: float | None) -> float:
            return deadline if deadline == math.inf else min(deadline + seconds, _after(step, wait))

        for call in self._calls.values():
            subscription = self._subscriptions[call.subscription]
            call.escalate_at = moved(call.escalate_at, subscription.escalate_after)
            call.remind_at = moved(call.remind_at, subscription.remind_every)
        self._find_next_deadline()

    def _notify(self, step: Step, alarm: AlarmEvent, occasions: dict[str, Occasion]) -> None:
        step.outputs += [Notification(step.now, to, why, alarm) for to, why in occasions.items()]

    def _find_next_deadline(self) -> None:
        deadlines = (min(call.escalate_at, call.remind_at) for call in self._calls.values())
        self.next_deadline = min(deadlines, default=math.inf)

    def snapshot(self) -> dict[str, Any]:
        return {"calls": msgspec.to_builtins(self._calls)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        calls = msgspec.convert(snapshot["calls"], dict[str, _Call])
        self._calls = {key: c for key, c in calls.items() if c.subscription in self._subscriptions}
        self._find_next_deadline()


def _after(step: Step, seconds: float | None) -> float:
    return step.now + seconds if seconds else math.inf
