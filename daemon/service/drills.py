"""Drills run through a monitor of their own, which is thrown away and never stored."""

import math
from collections.abc import Sequence
from dataclasses import replace

from msgspec.structs import replace as with_fields

from daemon.links.mqtt.publications import exercise_parcels
from daemon.links.notify.parcels import contact_parcels
from daemon.monitor.alarms.duty import Swaps
from daemon.monitor.events import AlarmEvent, Answer, Event, Notification, Output
from daemon.monitor.inputs import Command, Input, Message, Start, Tick
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan
from daemon.site.source import SiteSource
from daemon.site.topics import Topics
from daemon.store.outbox import Parcel

ENDS_AFTER_S = 1800.0


class Drill:
    """Begins with its first message; ends at an empty one, or half an hour after its last."""

    def __init__(self, plan: Plan) -> None:
        patient = {
            name: sensor.model_copy(update={"silent_after": math.inf})
            for name, sensor in plan.sensors.items()
        }
        self._plan = replace(
            plan,
            site=f"{plan.site}/exercise",  # which keeps its alarms' ids apart from the real ones
            sensors=patient,
            subscriptions=[each for each in plan.subscriptions if each.drills],
            future_tolerance_s=math.inf,
        )
        self._topics = Topics(plan.site)
        self._monitor: Monitor | None = None
        self._heard_at = 0.0
        self.alarms: dict[str, AlarmEvent] = {}
        self.answer: Answer | None = None

    def is_due(self, now: float) -> bool:
        monitor = self._monitor
        return bool(monitor and now >= min(monitor.next_deadline, self._heard_at + ENDS_AFTER_S))

    def run(self, inputs: Sequence[Message | Tick | Command], swaps: Swaps) -> list[Parcel]:
        """`swaps` are the real ones, so that a drill calls whom a real alarm would."""
        outputs = [output for entry in inputs for output in self._apply(entry, swaps)]
        events = [output for output in outputs if isinstance(output, Event)]
        told = [with_fields(n, exercise=True) for n in outputs if isinstance(n, Notification)]
        return exercise_parcels(self._topics, events) + contact_parcels(told)

    def _apply(self, entry: Input, swaps: Swaps) -> list[Output]:
        expired = entry.at >= self._heard_at + ENDS_AFTER_S
        if expired or (isinstance(entry, Message) and not entry.payload):
            self._monitor, self.alarms = None, {}
        if isinstance(entry, Message) and entry.payload:
            if self._monitor is None:
                self._monitor = Monitor(self._plan)
                self._monitor.apply(Start(entry.at, self._plan.version, SiteSource("")))
            self._heard_at = entry.at
            sensor = entry.topic.removeprefix(self._topics.drill(""))
            entry = with_fields(entry, topic=Topics(self._plan.site).data(sensor))
        if self._monitor is None:
            return []
        self._monitor.duty.state = swaps
        outputs = self._monitor.apply(entry)
        for output in outputs:
            if isinstance(output, AlarmEvent):
                self.alarms = {key: a for key, a in self.alarms.items() if key != output.id}
                self.alarms |= {} if output.state == "cleared" else {output.id: output}
            elif isinstance(output, Answer):
                self.answer = output
        return outputs
