"""The open alarms, and the events that announce each change in them."""

import hashlib
import math
from typing import Any

import msgspec
from msgspec import Struct

from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.lifecycle import ACKNOWLEDGED, ACTIVE, TRANSITIONS, Phase, Trigger
from daemon.monitor.events import SEVERITY, AlarmEvent, AlarmState, Step
from daemon.monitor.inputs import Command
from daemon.monitor.plan import Plan
from daemon.site.contacts import Level


class Finding(Struct, frozen=True, kw_only=True):
    """A condition that holds, with its evidence."""

    name: str
    cause: str
    level: Level = "fault"
    asset: str | None = None
    sensor: str | None = None
    message: str
    action: str | None = None
    value: float | None = None
    threshold: float | None = None
    sensors: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """The same for every occurrence of one condition."""
        return "/".join((self.cause, self.level, self.asset or "", self.sensor or "", self.name))


class Alarm(Struct):
    id: str
    finding: Finding
    raised_at: float
    phase: Phase = "normal"
    state: AlarmState = "raised"
    holds: bool = True
    shelved_until: float | None = None

    @property
    def latches(self) -> bool:
        return self.finding.level == "evacuate"


class _Mirror(Struct):
    alarms: list[tuple[int, Alarm]]
    """Each with its latest `seq`."""
    format: int = 1


class OpenAlarms:
    settings = ()

    def __init__(self, plan: Plan, escalation: Escalation) -> None:
        self._plan, self._escalation = plan, escalation
        self.alarms: dict[str, Alarm] = {}
        self._sequence: dict[str, int] = {}
        self.next_deadline = math.inf
        self.changed_assets: set[str | None] = set()

    def trip(self, step: Step, finding: Finding, time: float) -> None:
        key = finding.key
        alarm = self.alarms.get(key)
        if alarm is None:
            seed = f"{self._plan.site}/{key}/{time!r}/{self._sequence.get(key, 0)}"
            alarm = Alarm(hashlib.sha256(seed.encode()).hexdigest()[:10], finding, time)
        alarm.finding, alarm.holds = finding, True
        self.move(step, alarm, "trip", time)

    def release(self, step: Step, key: str, time: float) -> None:
        if (alarm := self.alarms.get(key)) and alarm.holds:
            alarm.holds = False
            self.move(step, alarm, "release_latching" if alarm.latches else "release", time)

    def unshelve(self, step: Step, alarm: Alarm, command: Command | None = None) -> bool:
        trigger: Trigger = "unshelve_holding" if alarm.holds else "unshelve"
        return self.move(step, alarm, trigger, step.now, command)

    def end_shelves(self, step: Step) -> None:
        for alarm in list(self.alarms.values()):
            if alarm.shelved_until is not None and alarm.shelved_until <= step.now:
                self.unshelve(step, alarm)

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
        alarm.phase = transition.phase
        alarm.raised_at = time if trigger == "trip" else alarm.raised_at
        until = command.until if command and alarm.phase == "shelved" else None
        alarm.shelved_until, alarm.state = until, transition.announced_as
        self._announce(step, alarm, time, command)
        return True

    def _announce(self, step: Step, alarm: Alarm, time: float, command: Command | None) -> None:
        key = alarm.finding.key
        if alarm.phase == "normal":
            del self.alarms[key]
        else:
            self.alarms[key] = alarm
        if alarm.shelved_until is not None or self.next_deadline < math.inf:
            self._find_next_deadline()
        self._sequence[key] = self._sequence.get(key, 0) + 1
        self.changed_assets.add(alarm.finding.asset)
        event = AlarmEvent(
            time=time,
            id=alarm.id,
            seq=self._sequence[key],
            state=alarm.state,
            active=alarm.phase in ACTIVE,
            acknowledged=alarm.phase in ACKNOWLEDGED,
            raised_at=alarm.raised_at,
            received_at=step.now,
            site_hash=self._plan.site_hash,
            version=self._plan.version,
            by=command.by if command else None,
            comment=command.comment if command else None,
            shelved_until=alarm.shelved_until,
            **msgspec.structs.asdict(alarm.finding),
        )
        step.outputs.append(event)
        self._escalation.tell(step, event)

    def mirror(self) -> bytes:
        """What must outlive a damaged store. Faults are left out, since they find themselves."""
        alarms = [alarm for alarm in self.alarms.values() if alarm.finding.level != "fault"]
        return msgspec.json.encode(_Mirror([(self._sequence[a.finding.key], a) for a in alarms]))

    def recall(self, step: Step, mirror: bytes) -> list[str]:
        """Takes back the alarms that the mirror knows better, and returns the keys that hold."""
        try:
            mirrored = msgspec.json.decode(mirror, type=_Mirror).alarms
        except ValueError:
            return []
        newer = [(seq, a) for seq, a in mirrored if seq > self._sequence.get(a.finding.key, 0)]
        for seq, alarm in newer:
            self._sequence[alarm.finding.key] = seq
            self._announce(step, alarm, step.now, None)
        return [alarm.finding.key for _, alarm in newer if alarm.holds]

    def levels(self) -> dict[str | None, Level]:
        """The highest active level of each asset that has one."""
        active = [alarm.finding for alarm in self.alarms.values() if alarm.phase in ACTIVE]
        return {f.asset: f.level for f in sorted(active, key=lambda f: SEVERITY[f.level])}

    def _find_next_deadline(self) -> None:
        shelves = (alarm.shelved_until for alarm in self.alarms.values())
        self.next_deadline = min((end for end in shelves if end is not None), default=math.inf)

    def snapshot(self) -> dict[str, Any]:
        return {"alarms": msgspec.to_builtins(self.alarms), "sequence": dict(self._sequence)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.alarms = msgspec.convert(snapshot["alarms"], dict[str, Alarm])
        self._sequence = dict(snapshot["sequence"])
        self._find_next_deadline()
