"""Who is told of an alarm, and when: at each change, by reminders, and by escalation."""

import math
from collections.abc import Iterable, Sequence

from msgspec import Struct

from daemon.monitor.events import AlarmEvent, Notification, Occasion
from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.site.contacts import Subscription


class Call(Struct):
    """How far one subscription has got with one alarm."""

    reached: list[str] = []
    escalate_at: float = math.inf
    remind_at: float = math.inf


class Calls(Struct):
    alarm: AlarmEvent
    by_subscription: dict[str, Call] = {}


class EscalationState(Struct):
    calls: dict[str, Calls] = {}
    """By the alarm's id."""
    next_deadline: float = math.inf


class Escalation:
    def __init__(self, subscriptions: Sequence[Subscription]) -> None:
        self._subscriptions = {each.name: each for each in subscriptions}
        self.state = EscalationState()

    def tell(self, step: Step, alarm: AlarmEvent, quietly: bool = False) -> None:
        calls = self.state.calls.setdefault(alarm.id, Calls(alarm))
        calls.alarm = alarm
        if quietly:
            return
        self._notify(step, alarm, dict.fromkeys(self._follow(step, calls, changed=True), "change"))
        if alarm.state == "cleared":
            self.forget(alarm.id)

    def forget(self, alarm_id: str) -> None:
        self.state.calls.pop(alarm_id, None)

    def take_as_told(self, step: Step, alarm: AlarmEvent) -> None:
        """For an alarm that an earlier run has announced."""
        calls = self.state.calls.setdefault(alarm.id, Calls(alarm))
        calls.alarm = alarm
        self._follow(step, calls, changed=False)

    def reconcile(self, step: Step, open_alarms: Iterable[AlarmEvent]) -> None:
        """Tells whoever should know of an active alarm by today's subscriptions, and does not."""
        known = self.state.calls
        self.state.calls = {alarm.id: known.get(alarm.id) or Calls(alarm) for alarm in open_alarms}
        for calls in self.state.calls.values():
            told = {name for call in calls.by_subscription.values() for name in call.reached}
            untold = [name for name in self._follow(step, calls, changed=False) if name not in told]
            if calls.alarm.active:
                self._notify(step, calls.alarm, dict.fromkeys(untold, "change"))

    def _follow(self, step: Step, calls: Calls, changed: bool) -> list[str]:
        """Brings the calls in line with the subscriptions, and returns all who are reached."""
        alarm, before = calls.alarm, calls.by_subscription
        covering = [s for s in self._subscriptions.values() if s.covers(alarm.asset, alarm.level)]
        # A subscription that was renamed goes on from where it had got to.
        orphans = [before[name] for name in before.keys() - {each.name for each in covering}]
        calls.by_subscription = {s.name: before.get(s.name) or _heir(orphans) for s in covering}
        for subscription, call in zip(covering, calls.by_subscription.values(), strict=True):
            call.reached = _reached(subscription, call.reached)
            if alarm.acknowledged or not alarm.active:
                call.escalate_at = call.remind_at = math.inf
                continue
            more = len(call.reached) < len(subscription.contacts)
            # An alarm that comes and goes must not put its escalation off for ever.
            wait = subscription.escalate_after if more else None
            call.escalate_at = _no_later(step, call.escalate_at, wait)
            reminder = math.inf if changed else call.remind_at
            call.remind_at = _no_later(step, reminder, subscription.remind_every)
            self._expect(call)
        return [name for call in calls.by_subscription.values() for name in call.reached]

    def pursue(self, step: Step) -> None:
        if step.now < self.state.next_deadline:
            return
        self.state.next_deadline = math.inf
        for calls in self.state.calls.values():
            for name, call in calls.by_subscription.items():
                if subscription := self._subscriptions.get(name):
                    self._notify(step, calls.alarm, _due(step, subscription, call))
                    self._expect(call)

    def shift(self, step: Step, seconds: float) -> None:
        """The clock jumped, and no time passed."""
        self.state.next_deadline = math.inf
        for calls in self.state.calls.values():
            for call in calls.by_subscription.values():
                call.escalate_at += seconds
                call.remind_at += seconds
            self._follow(step, calls, changed=False)

    def _expect(self, call: Call) -> None:
        self.state.next_deadline = min(self.state.next_deadline, call.escalate_at, call.remind_at)

    def _notify(self, step: Step, alarm: AlarmEvent, occasions: dict[str, Occasion]) -> None:
        step.outputs += [Notification(step.now, to, why, alarm) for to, why in occasions.items()]

    def part(self) -> Part:
        return Part(("escalation",), self, EscalationState)


def _heir(orphans: list[Call]) -> Call:
    return Call(
        [name for call in orphans for name in call.reached],
        min((call.escalate_at for call in orphans), default=math.inf),
        min((call.remind_at for call in orphans), default=math.inf),
    )


def _reached(subscription: Subscription, before: list[str]) -> list[str]:
    """The first contact, and all up to the last who has been told."""
    contacts = subscription.contacts
    if not subscription.escalate_after:
        return list(contacts)
    if before and before == contacts[: len(before)]:
        return before
    return contacts[: max((contacts.index(n) for n in before if n in contacts), default=0) + 1]


def _due(step: Step, subscription: Subscription, call: Call) -> dict[str, Occasion]:
    occasions: dict[str, Occasion] = {}
    if step.now >= call.remind_at:
        occasions = dict.fromkeys(call.reached, "reminder")
        call.remind_at = _no_later(step, math.inf, subscription.remind_every)
    if step.now >= call.escalate_at:
        waiting = subscription.contacts[len(call.reached) :]
        occasions |= dict.fromkeys(waiting[:1], "escalation")
        call.reached = call.reached + waiting[:1]
        wait = subscription.escalate_after if waiting[1:] else None
        call.escalate_at = _no_later(step, math.inf, wait)
    return occasions


def _no_later(step: Step, deadline: float, wait: float | None) -> float:
    """No wait may come out longer than it was meant to, even if the clock woke up behind."""
    return min(deadline, step.now + wait) if wait else math.inf
