"""Who is told of an alarm, and when: at each change, by reminders, and by escalation."""

import math
from collections.abc import Iterable

from msgspec import Struct

from daemon.monitor.alarms.duty import Duty
from daemon.monitor.events import AlarmEvent, Notification, Occasion
from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.site.contacts import Subscription


class Call(Struct):
    """How far one subscription has got with one alarm."""

    reached: list[str] = []
    """In the subscription's own names, so that a rota keeps its place when the turn changes."""
    escalate_at: float = math.inf
    remind_at: float = math.inf


class Calls(Struct):
    alarm: AlarmEvent
    by_subscription: dict[str, Call] = {}
    told: list[str] | None = None
    """The contacts who follow the alarm. None if they are simply those whom the calls reach."""
    relieved: list[str] = []
    """They were told of it and have since gone off duty, so they hear only of its end."""


class EscalationState(Struct):
    calls: dict[str, Calls] = {}
    """By the alarm's id."""
    next_deadline: float = math.inf


class Escalation:
    def __init__(self, duty: Duty) -> None:
        self._duty = duty
        self.state = EscalationState()

    def tell(self, step: Step, alarm: AlarmEvent, quietly: bool = False) -> None:
        calls = self.state.calls.setdefault(alarm.id, Calls(alarm))
        calls.alarm = alarm
        if quietly:
            return
        hearers = self._follow(step, calls, changed=True)
        if not alarm.active:
            hearers, calls.relieved = [*hearers, *calls.relieved], []
        self._notify(step, alarm, dict.fromkeys(hearers, "change"))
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
        known = self.state.calls
        self.state.calls = {alarm.id: known.get(alarm.id) or Calls(alarm) for alarm in open_alarms}
        self.tell_newcomers(step)

    def tell_newcomers(self, step: Step) -> None:
        for calls in self.state.calls.values():
            self._notify(step, calls.alarm, self._newcomers(step, calls))

    def _newcomers(self, step: Step, calls: Calls) -> dict[str, Occasion]:
        """Whoever should know of an active alarm by the duty of this moment, and does not."""
        told, reached = _told(calls) or [], self._follow(step, calls, changed=False)
        return {name: "change" for name in reached if calls.alarm.active and name not in told}

    def _follow(self, step: Step, calls: Calls, changed: bool) -> list[str]:
        """Brings the calls in line with the subscriptions, and returns all who follow the alarm."""
        alarm, before, told = calls.alarm, calls.by_subscription, _told(calls)
        on_duty = self._duty.at(step.now)
        covering = [s for s in on_duty.subscriptions if s.covers(alarm.asset, alarm.level)]
        # A subscription that was renamed, or relieves another, goes on from where that had got to.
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
            self._expect(call.escalate_at, call.remind_at)
        reached = list(dict.fromkeys(on_duty.contacts(_names_reached(calls))))
        if alarm.active:
            self._expect(on_duty.until)
        elif told is not None:
            reached = [name for name in reached if name in told]
        others = dict.fromkeys([*calls.relieved, *(told or ())] if changed or alarm.active else ())
        calls.told = reached
        calls.relieved = [n for n in others if n not in reached and n in self._duty.contacts]
        return reached

    def pursue(self, step: Step) -> None:
        if step.now < self.state.next_deadline:
            return
        on_duty = self._duty.at(step.now)
        for calls in self.state.calls.values():
            newcomers, due = self._newcomers(step, calls), dict[str, Occasion]()
            for subscription in on_duty.subscriptions:
                if call := calls.by_subscription.get(subscription.name):
                    due |= _due(step, subscription, call)
            occasions = dict(zip(on_duty.contacts([*due]), due.values(), strict=True))
            self._notify(step, calls.alarm, occasions | newcomers)
        self.state.next_deadline = math.inf
        for calls in self.state.calls.values():
            self._follow(step, calls, changed=False)

    def pass_over(self, step: Step, alarm_id: str, contact: str) -> None:
        """The alarm cannot reach this contact, so the next one is told without the wait."""
        calls, on_duty = self.state.calls.get(alarm_id), self._duty.at(step.now)
        for call in calls.by_subscription.values() if calls else ():
            if call.escalate_at < math.inf and on_duty.contacts(call.reached[-1:]) == [contact]:
                call.escalate_at = step.now
                self._expect(step.now)
        self.pursue(step)

    def shift(self, step: Step, seconds: float) -> None:
        """The clock jumped, and no time passed."""
        self.state.next_deadline = math.inf
        for calls in self.state.calls.values():
            for call in calls.by_subscription.values():
                call.escalate_at += seconds
                call.remind_at += seconds
        self.tell_newcomers(step)

    def _expect(self, *deadlines: float) -> None:
        self.state.next_deadline = min(self.state.next_deadline, *deadlines)

    def _notify(self, step: Step, alarm: AlarmEvent, occasions: dict[str, Occasion]) -> None:
        step.outputs += [Notification(step.now, to, why, alarm) for to, why in occasions.items()]

    def part(self) -> Part:
        return Part(("escalation",), self, EscalationState)


def _names_reached(calls: Calls) -> list[str]:
    return [name for call in calls.by_subscription.values() for name in call.reached]


def _told(calls: Calls) -> list[str] | None:
    """None for an alarm that has not been followed yet."""
    return _names_reached(calls) or None if calls.told is None else calls.told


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
