"""The monitor that `run`, `replay` and `demo` share."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from msgspec import Struct

from daemon.monitor.alarms.alarm import Alarm, Told, alarm_of
from daemon.monitor.alarms.commands import Commands
from daemon.monitor.alarms.duty import Duty
from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.reconcile import Reconciler
from daemon.monitor.asset import Asset
from daemon.monitor.decoding import Decoder
from daemon.monitor.events import AlarmEvent, Answer, AssetEvent, Output, Reject, from_json
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.faults import Faults
from daemon.monitor.health.silence import Silence
from daemon.monitor.inputs import (
    ClockJump,
    Command,
    Filled,
    Input,
    Kernels,
    Learned,
    Message,
    Missed,
    Notice,
    Prepared,
    Readings,
    Rebuilt,
    Retained,
    Revised,
    Start,
    Tick,
    Unreached,
)
from daemon.monitor.parts import Part, Saved
from daemon.monitor.past.adoption import Adoption
from daemon.monitor.past.correcting import CORRECTIONS, correct, with_outcome
from daemon.monitor.past.missed import MissedAlarms
from daemon.monitor.past.past import Past
from daemon.monitor.pipeline import Pipeline
from daemon.monitor.plan import Plan
from daemon.monitor.rebuild import RebuildTask, adopt_rebuilt, rebuild_task
from daemon.monitor.receiving import Receiver
from daemon.monitor.step import Step
from daemon.monitor.tracks.building import build_tracks
from daemon.monitor.tracks.risk import Preparation
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.vibration import Learning, VibrationTrack
from sensors.readings import Packet, Sample

HEARTBEAT_S = 30.0
_HEARTBEATS_VALID = 3


class MonitorState(Struct):
    heartbeat_at: float = -math.inf
    compiling: bool = False
    lasting_changes: int = 0
    """Counts the changes in lasting parts, which tells whether a mirror of them is newer."""


class Retired(Struct):
    """The lasting parts of sensors that have left the site file, in case they come back."""

    sensors: dict[str, list[Saved]] = {}


class Monitor:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.state, self.retired = plan, MonitorState(), Retired()
        self.unrestored: list[tuple[Part, str]] = []
        """Parts whose saved state could not be read, each with the reason."""
        self.clock = ClockWatch(plan.future_tolerance_s)
        self.duty = Duty(
            plan.subscriptions, plan.rotas, plan.contacts, plan.zone, self.note_lasting_change
        )
        self.escalation = Escalation(self.duty)
        self.open_alarms = OpenAlarms(plan, self.escalation)
        self.tracks = build_tracks(plan, self.note_lasting_change)
        self.assets = {
            name: Asset(name, {each: self.tracks[each] for each in sensors}, plan, self.open_alarms)
            for name, sensors in plan.assets.items()
        }
        self.silence = Silence(self.tracks)
        self.faults = Faults(self.assets, self.silence, self.clock, self.open_alarms)
        self.reconciler = Reconciler(plan, self.assets, self.open_alarms, self.escalation)
        self._commands = Commands(self.assets, self.faults, self.open_alarms)
        self.past = Past(plan, self.tracks, self.assets)
        self._missed = MissedAlarms(plan, self.assets, self.open_alarms)
        self._pipeline = Pipeline(
            self.tracks, self.assets, self.silence, self.faults, self.clock, self.past
        )
        self.decoder = Decoder(plan)
        self._receiver = Receiver(
            self.decoder, self.tracks, self._pipeline, self.clock, self.faults
        )
        self._accelerometers = [t for t in self.tracks.values() if isinstance(t, VibrationTrack)]

    def note_lasting_change(self) -> None:
        self.state.lasting_changes += 1

    @property
    def next_deadline(self) -> float:
        """Before this time a tick can change nothing."""
        return min(
            self.silence.state.next_deadline,
            self.open_alarms.next_deadline,
            self.escalation.state.next_deadline,
            self.faults.next_deadline,
        )

    @property
    def learnings(self) -> list[Learning]:
        return [learning for track in self._accelerometers if (learning := track.learning)]

    @property
    def preparations(self) -> list[Preparation]:
        risks = (track.risk for track in self.tracks.values() if track.risk)
        return [due for risk in risks if (due := risk.preparation)]

    @property
    def waits_for_kernels(self) -> bool:
        return self.state.compiling or any(track.is_behind for track in self.tracks.values())

    def rebuilds(self, whole: bool) -> Iterator[RebuildTask]:
        """Those that are not whole are quick, and need no kernel."""
        for track in (t for t in self.tracks.values() if isinstance(t, ScalarTrack)):
            if track.state.rebuild and track.state.rebuild.whole == whole and track.is_settled:
                yield rebuild_task(self.plan, self.tracks, self.assets[track.asset], track)

    def apply(self, entry: Input, compiled: bool = True) -> list[Output]:
        """Without `compiled`, readings wait for their estimators, and all else goes on."""
        step = Step(entry.at, compiled and not self.state.compiling)
        try:
            if isinstance(entry, Message):
                self._receiver.receive(step, entry)
            else:
                self._handle(step, entry, compiled)
            return self._finish(step)
        except Exception as error:  # the journal would replay it, so a crash would never end
            reason = f"a {type(entry).__name__.lower()} could not be handled ({error!r})"
            if isinstance(entry, Message):
                step.outputs.append(Reject(entry.at, entry.topic, None, reason))
            step.to_review.clear()
            self.faults.notice(step, Notice(step.now, "internal", reason))
            return self._finish(step)

    def take(self, now: float, sensor: str, content: Sample | Packet) -> list[Output]:
        """A reading that needs no decoding, because it comes from a log."""
        step = Step(now)
        self._pipeline.deliver(step, sensor, content, None)
        return self._finish(step)

    def wait_until(self, now: float) -> list[Output]:
        """For a log: the ticks that fall due before its next reading."""
        outputs: list[Output] = []
        while (deadline := self.next_deadline) < now:
            outputs += self.apply(Tick(deadline))
        return outputs

    def flush(self, now: float) -> list[Output]:
        """At the end of a log: use the packets that were waiting for their neighbours."""
        step = Step(now)
        for track in self._accelerometers:
            self._pipeline.test(step, track, track.flush())
        return self._finish(step)

    def heartbeat(self, now: float) -> list[AssetEvent]:
        """Every asset's level. Asking changes nothing."""
        return self._levels(now, self._watched_assets())

    def with_outcome(self, answer: Answer) -> Answer:
        """For a person who has waited for a correction's revision."""
        return with_outcome(answer, self.plan, self.tracks.get(answer.command.target))

    def recall(
        self,
        now: float,
        stored: Iterable[Told] | None,
        mirrored: Iterable[Alarm],
        sequence: Mapping[str, int],
    ) -> list[Output]:
        """Makes the open alarms agree with those in the store, and then with a newer mirror."""
        step = Step(now)
        if stored is not None:
            self.reconciler.with_store(step, stored)
        self.reconciler.with_copy(step, mirrored, sequence)
        return self._finish(step)

    def _handle(self, step: Step, entry: Input, compiled: bool) -> None:
        match entry:
            case Tick():
                self._tick(step)
            case Start():
                self._start(step, entry)
            case Command():
                step.outputs.append(self._obey(step, entry))
            case Unreached():
                self.escalation.pass_over(step, entry.alarm, entry.contact)
            case ClockJump():
                self.silence.shift(entry.seconds)
                self.escalation.shift(step, entry.seconds)
                self.clock.start(step, entry.seconds)
            case Notice():
                self.faults.notice(step, entry)
            case Learned() | Prepared() | Rebuilt():
                self._adopt(step, entry)
            case Readings() | Filled() | Missed() | Revised() | Retained():
                self._follow_record(step, entry)
            case Kernels():
                self._follow_kernels(step, entry, compiled)

    def _obey(self, step: Step, command: Command) -> Answer:
        if command.action in CORRECTIONS:
            return correct(step, self.plan, self.past, self.tracks.get(command.target), command)
        if command.action != "swap":
            return self._commands.obey(step, command)
        period = command.since, command.until
        refusal = self.duty.swap(step.now, command.target, command.contact, *period)
        self.escalation.tell_newcomers(step)
        return Answer(command, refusal)

    def _follow_record(
        self, step: Step, entry: Readings | Filled | Missed | Revised | Retained
    ) -> None:
        match entry:
            case Retained():
                self._recall_retained(step, entry)
            case Readings(rows=(), imported=True):
                self.past.end_import()
            case Readings():
                self._pipeline.take_rows(step, entry)
            case Filled():
                self.past.fill(step, entry)
            case Missed():
                self._missed.tell(step, entry)
            case Revised() if entry.site_hash == self.plan.site_hash:
                asset = self.assets[self.plan.asset_of(entry.sensor)]
                Adoption(step, self.plan, self.tracks, asset, entry).carry_out(self.faults.losses)

    def _follow_kernels(self, step: Step, kernels: Kernels, compiled: bool) -> None:
        self.state.compiling, step.compiled = not kernels.ready, compiled and kernels.ready
        for track in self.tracks.values():
            if step.compiled and track.is_behind:
                self._pipeline.catch_up(step, track)

    def _recall_retained(self, step: Step, retained: Retained) -> None:
        events = [e for e in map(from_json, retained.alarms) if isinstance(e, AlarmEvent)]
        events.sort(key=lambda event: event.seq)
        alarms = [alarm_of(event, holds=True) for event in events]
        sequence = {a.finding.key: e.seq for a, e in zip(alarms, events, strict=True)}
        self.reconciler.with_copy(step, alarms, sequence)
        self.reconciler.with_plan(step)

    def _tick(self, step: Step) -> None:
        self.clock.look(step)
        self.silence.review(step)
        self.faults.tick(step)
        self.open_alarms.end_shelves(step)
        self.escalation.pursue(step)
        self._beat(step)

    def _adopt(self, step: Step, result: Learned | Prepared | Rebuilt) -> None:
        track = self.tracks.get(result.sensor)
        if isinstance(result, Learned) and isinstance(track, VibrationTrack):
            track.adopt(step, result)
        elif isinstance(result, Prepared) and track and track.risk:
            track.risk.adopt(step, result)
            self.assets[track.asset].judge_risk(step, track)
        elif isinstance(result, Rebuilt) and isinstance(track, ScalarTrack):
            adopt_rebuilt(step, self.plan, self.tracks, self.assets[track.asset], result)

    def _start(self, step: Step, start: Start) -> None:
        if not start.reload:
            self.clock.start(step)
        for track in self.tracks.values():
            track.start(step)
        self.faults.start(step, start, self.plan.folders)
        self.reconciler.with_plan(step)
        self.silence.start(step, was_listening=start.reload)
        self.faults.review(step)
        for asset in self.assets.values():
            asset.start(step)
        self.state.heartbeat_at = -math.inf
        self._beat(step)

    def _beat(self, step: Step) -> None:
        if not 0 <= step.now - self.state.heartbeat_at < HEARTBEAT_S:
            self.state.heartbeat_at = step.now
            step.changed_assets |= self._watched_assets()

    def _watched_assets(self) -> set[str | None]:
        # An evacuation stays latched even if its asset has left the site file.
        alarms = self.open_alarms.alarms.values()
        return {*self.assets, *(alarm.finding.asset for alarm in alarms if alarm.active)}

    def _finish(self, step: Step) -> list[Output]:
        if step.to_review:
            self.faults.review(step)
        if step.changed_assets:
            step.outputs += self._levels(step.now, step.changed_assets)
        return step.outputs

    def _levels(self, now: float, assets: Iterable[str | None]) -> list[AssetEvent]:
        return [self._level(now, name) for name in sorted(filter(None, assets))]

    def _level(self, now: float, name: str) -> AssetEvent:
        asset, valid_until = self.assets.get(name), now + _HEARTBEATS_VALID * HEARTBEAT_S
        level = self.open_alarms.level(name)
        level = level or ("fault" if asset and asset.has_absent_sensors else None)
        idle = asset.out_of_service if asset else ()
        window_until = asset.windows.end_after(now) if asset else None
        return AssetEvent(now, name, None, level, valid_until, idle, window_until)

    @cached_property
    def parts(self) -> list[Part]:
        return [
            Part(("monitor",), self, MonitorState),
            Part(("retired",), self, Retired, "retired", lasting=True),
            *(self.open_alarms.part(), self.escalation.part(), self.silence.part()),
            self.duty.part(),
            *(self.clock.part(), *self.faults.parts(), *self.decoder.parts),
            *(part for track in self.tracks.values() for part in track.parts()),
            *(gatherer.part() for gatherer in self._pipeline.gatherers),
            *(part for asset in self.assets.values() for part in asset.parts()),
        ]

    def save(self) -> Iterator[Saved]:
        """From which a monitor of the same plan goes on exactly. Good until the next input."""
        return (part.save() for part in self.parts)
