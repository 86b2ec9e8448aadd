"""The monitor that `run`, `replay` and `demo` share."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from daemon.monitor.alarms.commands import Commands
from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.asset import Asset, Track
from daemon.monitor.decoding import Decoder
from daemon.monitor.events import Answer, AssetEvent, Output, Reject, Step
from daemon.monitor.gauges import DisplacementGauge
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.faults import LOST_WHILE_MOVING, Health
from daemon.monitor.health.silence import Silence
from daemon.monitor.inputs import (
    ClockJump,
    Command,
    Input,
    Learned,
    Message,
    Notice,
    Prepared,
    Start,
    Tick,
)
from daemon.monitor.pipeline import Pipeline
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.risk import Preparation
from daemon.monitor.tracks.vibration import Learning, VibrationTrack
from daemon.site.sensors import Accelerometer
from sensors.readings import Packet, Sample

HEARTBEAT_S = 30.0
_HEARTBEATS_VALID = 3


class _Part(Protocol):
    """Something with memory, which a new site file keeps as long as `settings` are equal."""

    @property
    def settings(self) -> object: ...
    def snapshot(self) -> dict[str, Any]: ...
    def restore(self, snapshot: dict[str, Any]) -> None: ...


class Monitor:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._clock = ClockWatch(plan.future_tolerance_s)
        self._escalation = Escalation(plan.subscriptions)
        self.open_alarms = OpenAlarms(plan, self._escalation)
        self.tracks = {name: _track(plan, name) for name in plan.sensors}
        grouped: dict[str, dict[str, Track]] = {}
        for name, track in self.tracks.items():
            grouped.setdefault(track.asset, {})[name] = track
        self.assets = {
            name: Asset(name, own, plan, self.open_alarms) for name, own in grouped.items()
        }
        self.silence = Silence({name: s.silent_after for name, s in plan.sensors.items()})
        self.health = Health(self.assets, self.silence, self.open_alarms, self._clock)
        self._commands = Commands(self.assets, self.health, self.open_alarms)
        self._pipeline = Pipeline(self.tracks, self.assets, self.silence, self.health, self._clock)
        self._decoder = Decoder(plan)
        self._accelerometers = [t for t in self.tracks.values() if isinstance(t, VibrationTrack)]
        self._risks = {s: risk for asset in self.assets.values() for s, risk in asset.risks.items()}
        self.heartbeat_at = -math.inf

    @property
    def next_deadline(self) -> float:
        """Before this time a tick can change nothing."""
        return min(
            self.silence.next_deadline,
            self.open_alarms.next_deadline,
            self._escalation.next_deadline,
        )

    @property
    def learnings(self) -> list[Learning]:
        return [learning for track in self._accelerometers if (learning := track.learning)]

    @property
    def preparations(self) -> list[Preparation]:
        return [due for risk in self._risks.values() if (due := risk.preparation)]

    def apply(self, entry: Input) -> list[Output]:
        step = Step(entry.at)
        match entry:
            case Message():
                self._receive_safely(step, entry)
            case Tick():
                self._tick(step)
            case Start():
                self._start(step, entry)
            case Command():
                step.outputs.append(Answer(entry, self._commands.obey(step, entry)))
            case ClockJump():
                self.silence.shift(entry.seconds)
                self._escalation.shift(step, entry.seconds)
                self._clock.start(step, entry.seconds)
            case Notice():
                step.set_fault(self.health.notices, entry.cause, entry.message)
            case Learned() | Prepared():
                self._adopt(step, entry)
        if self._risks and isinstance(entry, Start | Command | Learned):
            for asset in self.assets.values():
                asset.follow_references(step)
        return self._finish(step)

    def take(self, now: float, sensor: str, content: Sample | Packet) -> list[Output]:
        """A reading that needs no decoding, because it comes from a log."""
        step = Step(now)
        self._pipeline.deliver(step, sensor, content, None)
        return self._finish(step)

    def flush(self, now: float) -> list[Output]:
        """At the end of a log: use the packets that were waiting for their neighbours."""
        step = Step(now)
        for track in self._accelerometers:
            self._pipeline.test(step, track, track.flush())
        return self._finish(step)

    def _tick(self, step: Step) -> None:
        self._clock.look(step)
        self.silence.review(step)
        self.open_alarms.end_shelves(step)
        self._escalation.pursue(step)
        self._beat(step)

    def _adopt(self, step: Step, result: Learned | Prepared) -> None:
        track = self.tracks.get(result.sensor)
        if isinstance(result, Learned) and isinstance(track, VibrationTrack):
            track.adopt(step, result)
        elif isinstance(result, Prepared) and (risk := self._risks.get(result.sensor)):
            risk.adopt(step, result)
            self.assets[risk.asset].judge_risk(step, risk)

    def _start(self, step: Step, start: Start) -> None:
        rules = [watch for asset in self.assets.values() for watch in asset.rules]
        recalled = self.open_alarms.recall(step, start.mirror) if start.mirror else []
        for watch in (watch for watch in rules if watch.key in recalled):
            watch.presume_holding()
        if not start.reload:
            self._clock.start(step)
            self.health.notices.clear()
        for origin in start.origins:
            for gauge in (watch.gauges.get(origin.sensor) for watch in rules):
                if isinstance(gauge, DisplacementGauge) and gauge.since == origin.since:
                    gauge.origin = origin.value if gauge.origin is None else gauge.origin
        # Nothing else would ever end an alarm whose rule or sensor has left the site file.
        kept = self.health.faults.keys() | {watch.key for watch in rules}
        for key, alarm in list(self.open_alarms.alarms.items()):
            lost = alarm.finding.cause == LOST_WHILE_MOVING and alarm.finding.sensor in self.tracks
            if key not in kept and not lost:
                self.open_alarms.release(step, key, step.now)
        self._escalation.shift(step, 0.0)
        self.silence.start(step, was_listening=start.reload)
        step.health_changed = True
        self.heartbeat_at = -math.inf
        self._beat(step)

    def _receive_safely(self, step: Step, message: Message) -> None:
        try:
            self._receive(step, message)
        except Exception as error:  # the journal would replay it, so a crash would never end
            reason = f"a message could not be handled ({error!r})"
            step.outputs.append(Reject(message.at, message.topic, None, reason))
            step.set_fault(self.health.notices, "internal", reason)

    def _receive(self, step: Step, message: Message) -> None:
        def limit(newest: float) -> float:
            self._clock.compare(step, newest)
            return self._clock.latest_time(step.now)

        deliveries, levels, reject = self._decoder.decode(message, limit)
        if reject:
            step.outputs.append(reject)
        for each in levels:
            self._pipeline.note_levels(step, each)
        for sensor, content, node in deliveries:
            self._pipeline.deliver(step, sensor, content, node)

    def _beat(self, step: Step) -> None:
        if not 0 <= step.now - self.heartbeat_at < HEARTBEAT_S:
            self.heartbeat_at = step.now
            self.open_alarms.changed_assets.update(self.assets)

    def _finish(self, step: Step) -> list[Output]:
        if step.health_changed:
            self.health.review(step)
        if self.open_alarms.changed_assets:
            levels = self.open_alarms.levels()
            valid_until = step.now + _HEARTBEATS_VALID * HEARTBEAT_S
            for name in sorted(self.assets.keys() & self.open_alarms.changed_assets):
                absent = self.assets[name].lost & self.silence.absent.keys()
                absent -= self.health.suspended
                level = levels.get(name) or ("fault" if absent else None)
                idle = tuple(sorted(self.health.suspended & self.assets[name].tracks.keys()))
                step.outputs.append(AssetEvent(step.now, name, None, level, valid_until, idle))
            self.open_alarms.changed_assets.clear()
        return step.outputs

    def _parts(self) -> dict[str, _Part]:
        parts: dict[str, _Part] = {
            "board": self.open_alarms,
            "attendance": self.silence,
            "health": self.health,
            "clock": self._clock,
            "dispatcher": self._escalation,
            "decoder": self._decoder,
        }
        parts |= {f"sensor/{name}": track for name, track in self.tracks.items()}
        parts |= {f"risk/{name}": risk for name, risk in self._risks.items()}
        parts |= {f"derived/{each.name}": each for each in self._pipeline.derivations}
        for name, asset in self.assets.items():
            parts[f"asset/{name}"] = asset
            for watch in asset.rules:
                parts[f"rule/{watch.key}"] = watch
                parts |= {f"gauge/{watch.key}/{s}": gauge for s, gauge in watch.gauges.items()}
        return parts

    def snapshot(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Plain data and arrays, from which a monitor of the same plan goes on exactly.

        Part by part, so that a large site's memory never stands twice.
        """
        yield "monitor", {"heartbeat_at": self.heartbeat_at}
        for key, part in self._parts().items():
            yield key, part.snapshot()

    def restore(self, snapshot: Iterable[tuple[str, dict[str, Any]]]) -> None:
        parts = self._parts()
        for key, state in snapshot:
            if key == "monitor":
                self.heartbeat_at = state["heartbeat_at"]
            else:
                parts[key].restore(state)

    def inherit(self, predecessor: "Monitor") -> None:
        """Takes over all that still applies under this monitor's plan."""
        old = predecessor._parts()
        for key, part in self._parts().items():
            if key in old and old[key].settings == part.settings:
                part.restore(old[key].snapshot())


def _track(plan: Plan, name: str) -> Track:
    sensor = plan.sensors[name]
    if isinstance(sensor, Accelerometer):
        return VibrationTrack(name, sensor, plan)
    return MovementTrack(name, sensor, plan)
