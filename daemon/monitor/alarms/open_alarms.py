"""The open alarms, and the events that announce each change in them."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import asdict

from daemon.monitor.alarms.alarm import Alarm, Finding
from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.lifecycle import TRANSITIONS, Trigger
from daemon.monitor.events import SEVERITY, AlarmEvent
from daemon.monitor.inputs import Command
from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.site.contacts import Level

_PERIODS_KEPT = 30


class AlarmsState(Struct):
    alarms: dict[str, Alarm]
    sequence: dict[str, int]
    """The latest `seq` of every alarm there has been, by key."""
    held: dict[str, list[tuple[float, float]]] = {}
    """When each but the faults has held, so that late readings do not raise it a second time."""


class OpenAlarms:
    def __init__(self, plan: Plan, escalation: Escalation) -> None:
        self._plan, self._escalation = plan, escalation
        self.state = AlarmsState({}, {})
        self.trips = 0
        """Counts each time that an alarm has begun to hold."""

    @property
    def state(self) -> AlarmsState:
        return AlarmsState(self.alarms, self.sequence, self._held)

    @state.setter
    def state(self, state: AlarmsState) -> None:
        self.alarms: dict[str, Alarm] = {}
        self.sequence, self._held = state.sequence, state.held
        self.next_deadline = math.inf
        self._of_asset: defaultdict[str | None, dict[str, Alarm]] = defaultdict(dict)
        self._of_sensor: defaultdict[str | None, dict[str, Alarm]] = defaultdict(dict)
        for alarm in state.alarms.values():
            self.put(alarm)

    def holds(self, key: str) -> bool:
        return key in self.alarms and self.alarms[key].holds

    def has_held(self, key: str, since: float, until: float) -> bool:
        """At any time in this period."""
        if self.holds(key) and self.alarms[key].raised_at <= until:
            return True
        return any(start <= until and since <= end for start, end in self._held.get(key, ()))

    def note_held(self, key: str, since: float, until: float) -> None:
        periods = self._held[key] = sorted([*self._held.get(key, ()), (since, until)])
        if len(periods) > _PERIODS_KEPT:
            periods[:2] = [(periods[0][0], max(periods[0][1], periods[1][1]))]

    def of_asset(self, asset: str | None) -> Mapping[str, Alarm]:
        return self._of_asset.get(asset, {})

    def of_sensor(self, sensor: str) -> Mapping[str, Alarm]:
        """Its faults and its loss; not the rules that it trips."""
        return self._of_sensor.get(sensor, {})

    def level(self, asset: str) -> Level | None:
        """The highest that is active."""
        active = {alarm.finding.level for alarm in self.of_asset(asset).values() if alarm.active}
        return max(active, key=SEVERITY.__getitem__, default=None)

    def trip(
        self, step: Step, finding: Finding, time: float, command: Command | None = None
    ) -> None:
        key = finding.key
        alarm = self.alarms.get(key)
        if alarm is None:
            seed = f"{self._plan.site}/{key}/{time!r}/{self.sequence.get(key, 0)}"
            alarm = Alarm(hashlib.sha256(seed.encode()).hexdigest()[:10], finding, time)
        elif alarm.holds:
            return
        alarm.finding, alarm.holds, alarm.raised_by_gateway_at = finding, True, step.now
        self.trips += 1
        self.move(step, alarm, "trip", time, command)

    def release(self, step: Step, key: str, time: float) -> None:
        if (alarm := self.alarms.get(key)) and alarm.holds:
            alarm.holds = False
            self._note_end(alarm, time)
            self.move(step, alarm, "release_latching" if alarm.latches else "release", time)

    def _note_end(self, alarm: Alarm, time: float) -> None:
        if alarm.finding.level != "fault":
            self.note_held(alarm.finding.key, alarm.raised_at, max(time, alarm.raised_at))

    def unshelve(self, step: Step, alarm: Alarm, command: Command | None = None) -> bool:
        trigger: Trigger = "unshelve_holding" if alarm.holds else "unshelve"
        return self.move(step, alarm, trigger, step.now, command)

    def end_shelves(self, step: Step) -> None:
        if step.now < self.next_deadline:
            return
        for alarm in list(self.alarms.values()):
            if alarm.shelved_until is not None and alarm.shelved_until <= step.now:
                self.unshelve(step, alarm)
        shelves = (alarm.shelved_until for alarm in self.alarms.values())
        self.next_deadline = min((end for end in shelves if end is not None), default=math.inf)

    def move(
        self,
        step: Step,
        alarm: Alarm,
        trigger: Trigger,
        time: float,
        command: Command | None = None,
    ) -> bool:
        """Whether the life cycle has such a transition; if so, it is made and announced."""
        transition = TRANSITIONS.get((alarm.phase, trigger))
        if transition is None:
            return False
        alarm.phase, alarm.state = transition
        if alarm.holds and alarm.phase == "normal":
            self._note_end(alarm, time)
        alarm.raised_at = time if trigger == "trip" else alarm.raised_at
        alarm.shelved_until = command.until if command and alarm.phase == "shelved" else None
        alarm.by, alarm.comment = (command.by, command.comment) if command else (None, None)
        self.announce(step, alarm, time)
        return True

    def restate(self, step: Step, alarm: Alarm, finding: Finding) -> None:
        """The same alarm in other words or under another name, which wakes nobody."""
        old, sequence = alarm.finding.key, self.sequence
        step.changed_assets.add(alarm.finding.asset)
        self.remove(alarm)
        alarm.finding = finding
        if old in self._held:
            self._held[finding.key] = self._held.pop(old)
        sequence[finding.key] = max(sequence.get(finding.key, 0), sequence.get(old, 0))
        self.announce(step, alarm, step.now, quietly=True)

    def announce(self, step: Step, alarm: Alarm, time: float, quietly: bool = False) -> None:
        (self.remove if alarm.phase == "normal" else self.put)(alarm)
        self.sequence[alarm.finding.key] = self.sequence.get(alarm.finding.key, 0) + 1
        step.changed_assets.add(alarm.finding.asset)
        step.outputs.append(event := self.event(step, alarm, time))
        self._escalation.tell(step, event, quietly)

    def event(self, step: Step, alarm: Alarm, time: float) -> AlarmEvent:
        return AlarmEvent(
            time=time,
            id=alarm.id,
            seq=self.sequence.get(alarm.finding.key, 0),
            state=alarm.state,
            active=alarm.active,
            acknowledged=alarm.acknowledged,
            raised_at=alarm.raised_at,
            received_at=step.now,
            site_hash=self._plan.site_hash,
            version=self._plan.version,
            by=alarm.by,
            comment=alarm.comment,
            shelved_until=alarm.shelved_until,
            **asdict(alarm.finding),
        )

    def put(self, alarm: Alarm) -> None:
        """Tells nobody."""
        for index in self._indexes(alarm.finding):
            index[alarm.finding.key] = alarm
        if alarm.shelved_until is not None:
            self.next_deadline = min(self.next_deadline, alarm.shelved_until)

    def remove(self, alarm: Alarm) -> None:
        """Tells nobody."""
        for index in self._indexes(alarm.finding):
            index.pop(alarm.finding.key, None)

    def _indexes(self, finding: Finding) -> tuple[dict[str, Alarm], ...]:
        return self.alarms, self._of_asset[finding.asset], self._of_sensor[finding.sensor]

    def part(self) -> Part:
        return Part(("alarms",), self, AlarmsState)
