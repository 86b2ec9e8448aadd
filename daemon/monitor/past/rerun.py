"""An asset's stored readings, in the order of time, through a monitor that tells nobody."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import msgspec
from msgspec.structs import replace

from daemon.monitor import codec
from daemon.monitor.alarms.alarm import alarm_of, key_of
from daemon.monitor.batches.batch import BatchRun
from daemon.monitor.batches.stretch import Stretch, with_each_reading
from daemon.monitor.carry_over import carry_over
from daemon.monitor.events import AlarmEvent, Output, Reading
from daemon.monitor.health.losses import LOST_WHILE_MOVING
from daemon.monitor.inputs import Episode, Input, Missed, Revised, Row, Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.parts import Saved
from daemon.monitor.past.task import RevisionTask
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.site.source import SiteSource
from sensors.readings import Batch

_MOST_EPISODES = 50
"""Of each rule, the latest."""


class Rerun:
    def __init__(self, task: RevisionTask, resumed: Monitor | None = None) -> None:
        self._task, self._monitor = task, resumed or Monitor(task.plan)
        monitor, self._is_started = self._monitor, False
        self.tracks = {n: t for n, t in monitor.tracks.items() if isinstance(t, ScalarTrack)}
        self._asset, parts = monitor.assets[task.asset], {p.key: p for p in monitor.parts}
        for saved in codec.unpack(task.lasting):
            if part := parts.get(saved.key):
                part.load(part.read(saved))
        self._service = {
            name: replace(t.service) for name, t in self.tracks.items() if t.was_ever_suspended
        }
        self._ranks = {name: task.plan.rank(name) for name in self.tracks}
        self._episodes: dict[str, list[tuple[AlarmEvent, float | None]]] = {}
        for name, track in self.tracks.items():
            self._prepare(track, name in task.revised)

    @classmethod
    def resumed(cls, task: RevisionTask, checkpoint: Iterable[Saved]) -> "Rerun | None":
        """From a checkpoint of the live monitor, if that was true then, and still is."""
        plan = task.plan
        of_sensors = (
            each
            for each in checkpoint
            if each.key[0] in ("sensor", "rule")
            and each.key[1 if each.key[0] == "sensor" else -2] in plan.sensors
        )
        monitor = carry_over(plan, of_sensors)
        for name, now in task.sensors.items():
            then = monitor.tracks[name]
            assert isinstance(then, ScalarTrack)
            change = now.changes.after(then.changes.in_whole)
            if then.state.rebuild or then.state.rebuild_serial != now.serial:
                return None
            if then.changes.misdated or (change and change.since <= then.time):
                return None
        return cls(task, monitor)

    def _prepare(self, track: ScalarTrack, is_revised: bool) -> None:
        now = self._task.sensors[track.name]
        track.service.out_since = None
        if now.change:
            track.revised_from = now.change.since
            track.forget_voided()
            track.forget_undeclared_jumps()
        for since in track.scale.datum.origins:
            track.scale.keep_origin(since)
        for _, vote in self._asset.votes_of.get(track.name, ()):
            vote.state.counts_after = now.time if now.dismissed and not is_revised else -math.inf

    @property
    def measured(self) -> list[str]:
        """The sensors whose stored readings it takes."""
        return [name for name, track in self.tracks.items() if not track.inputs]

    def take(self, rows: Sequence[Row]) -> Iterator[list[Reading]]:
        """Whole times' rows, in order. Gives their values, and those derived, a few at a time."""
        monitor, task = self._monitor, self._task
        if rows and not self._is_started:
            self._is_started = True
            monitor.apply(Start(rows[0][0], task.plan.version, SiteSource("")))
        for _, alike in groupby(rows, key=self._out_of_service_at):
            own = sorted(alike, key=lambda row: (row[0], self._ranks[row[1]]))
            self._hear(monitor.wait_until(own[0][0]))
            self._follow_service(own[0][0])
            for _, _, outputs in BatchRun(monitor, Batch.of_rows(list(self._new(own)))):
                yield self._hear(outputs)
            self._hear(monitor.wait_until(own[-1][0]))

    def _new(self, rows: list[Row]) -> Iterator[Row]:
        latest = {name: track.time for name, track in self.tracks.items()}
        for time, name, raw in rows:
            if latest[name] < time <= self._task.sensors[name].until:
                latest[name] = time
                yield time, name, raw

    def _hear(self, outputs: Iterable[Output | Stretch]) -> list[Reading]:
        readings = []
        for output in with_each_reading(outputs):
            if type(output) is Reading:
                readings.append(output)
            elif type(output) is AlarmEvent and output.level != "fault":
                self._note(output)
        return readings

    def _out_of_service_at(self, row: Row) -> list[bool]:
        return [service.was_out_at(row[0]) for service in self._service.values()]

    def _follow_service(self, time: float) -> None:
        for name, service in self._service.items():
            track = self.tracks[name]
            if service.was_out_at(time) != track.suspended:
                track.service.out_since = None if track.suspended else time
                for _, vote in self._asset.votes_of.get(name, ()):
                    vote.dismiss(forget=True)
                self._monitor.faults.find_lost()

    def _note(self, event: AlarmEvent) -> None:
        episodes = self._episodes.setdefault(key_of(event), [])
        if event.state == "returned" and episodes and episodes[-1][1] is None:
            episodes[-1] = (episodes[-1][0], event.time)
        elif event.state == "raised" and self._counts(event):
            episodes.append((event, None))
            del episodes[:-_MOST_EPISODES]

    def _counts(self, event: AlarmEvent) -> bool:
        if event.asset != self._task.asset or event.time < self._task.since:
            return False
        if event.cause != LOST_WHILE_MOVING:
            return True
        # A gap may yet be filled, and only a whole revision knows the sensor's ordinary steps.
        absent = self._monitor.silence.presence[event.sensor or ""].absence
        return self._task.whole and event.sensor in self._task.revised and not absent

    @property
    def _late(self) -> tuple[float, float]:
        changes = [self._task.sensors[name].change for name in self._task.revised]
        return min(c.late_since for c in changes if c), max(c.until for c in changes if c)

    def results(self, now: float) -> list[Input]:
        task, episodes = self._task, []
        end = max(track.time for track in self.tracks.values())
        look_back = {watch.key: watch.look_back_s for watch in self._asset.rules}
        for key, own in self._episodes.items():
            for event, until in own:
                finding = msgspec.msgpack.encode(alarm_of(event, holds=True).finding)
                near = event.time - look_back.get(key, 0.0) <= self._late[1]
                episodes.append(
                    Episode(
                        finding,
                        event.time,
                        until or end,
                        until is None,
                        event.time >= self._late[0],
                        near,
                    )
                )
        revised = [self._outcome(name, now) for name in task.revised]
        numbers = {each.sensor: each.number for each in revised}
        missed = [Missed(now, task.plan.site_hash, tuple(episodes), numbers)] * bool(episodes)
        return [*missed, *revised]

    def _outcome(self, name: str, now: float) -> Revised:
        """Without its latest readings, an older memory would return alarms that hold."""
        for track in self.tracks[name].inputs or [self.tracks[name]]:
            live = self._task.sensors[track.name]
            if track.time < live.time <= live.until:
                return outcome(self._task, name, now, None, "the store lacks its latest readings")
        return outcome(self._task, name, now, self._saved(name))

    def _saved(self, name: str) -> bytes:
        votes = self._asset.votes_of[name]
        parts = [*self.tracks[name].parts(), *(p for w, vote in votes for p in vote.parts(w.key))]
        return codec.pack(part.save() for part in parts if part.key[2] != "changes")


def outcome(
    task: RevisionTask, sensor: str, now: float, parts: bytes | None, refusal: str | None = None
) -> Revised:
    own = task.sensors[sensor]
    assert own.change
    since, left_out = max(own.change.since, task.since), own.changes.misdated is not None
    identity = (task.plan.site_hash, sensor, own.serial, own.change.number)
    return Revised(now, *identity, task.whole, since, left_out, parts, refusal)
