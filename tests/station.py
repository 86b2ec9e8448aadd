"""The daemon's engine, store and workers on a fake clock, without its sockets and threads."""

import json
import math

from daemon.monitor.events import AlarmEvent
from daemon.monitor.inputs import Command, Message, Readings, Start, Tick
from daemon.service.engine import Engine
from daemon.service.rebuilding import rebuild
from daemon.service.revising import Reviser
from daemon.site.source import SiteSource
from daemon.store.database import Database
from daemon.store.store import Store
from tests.sites import HEAD
from tests.timeline import EPOCH


class Station:
    """With `crashing`, it is killed and started again from its store before every input."""

    def __init__(self, tables, now=EPOCH, crashing=False):
        self.store, self.now, self._crashing = Store(Database(None)), now, crashing
        self.engine, self.events, self.answers, self._told = Engine.resumed(self.store), [], [], 0
        self.start(tables, reload=False)

    @property
    def monitor(self):
        return self.engine.monitor

    def start(self, tables, reload=True):
        self.enter(Start(self.now, "1.0", SiteSource(HEAD + tables), reload=reload))
        self.settle()

    def enter(self, *inputs):
        if self._crashing and self.monitor:
            self.engine.checkpoint()
            self.engine = Engine.resumed(self.store)
        self.store.journal.append(inputs)
        while (progress := self.engine.advance()) is not None:
            self.events += progress.events
            self.answers += progress.answers
        notices = self.monitor.faults.state.notices
        assert not {"internal", "lost_state"} & notices.keys(), notices

    def revised(self, whole):
        """The workers' results, not yet entered."""
        reviser = Reviser(self.store, lambda: self.now)
        reviser.pause = lambda: None
        tasks = list(self.monitor.past.revisions(whole, self.now))
        results = [result for task in tasks for result in reviser.revise(task)]
        assert not [r.refusal for r in results if getattr(r, "refusal", None)]
        return results

    def settle(self, lanes=(False, True)):
        for whole in lanes * 2:
            if tasks := list(self.monitor.rebuilds(whole)):
                self.enter(*rebuild(tasks, self.store, lambda: self.now))
            if results := self.revised(whole):
                self.enter(*results)
        assert not any("rebuild" in track.faults for track in self.monitor.tracks.values())

    def wait(self, seconds):
        end = self.now + seconds
        while self.monitor.next_deadline <= end:
            self.now = max(self.now, self.monitor.next_deadline)
            self.enter(Tick(self.now))
        self.now = end

    def send(self, sensor, *readings):
        """In one message. Their times count from `EPOCH`."""
        body = [{"time": EPOCH + time, "value": value} for time, value in readings]
        self.enter(Message(self.now, f"brinkwatch/test/data/{sensor}", json.dumps(body).encode()))

    def live(self, sensor, readings):
        """Each at its time."""
        for time, value in readings:
            self.wait(max(EPOCH + time - self.now, 0))
            self.send(sensor, (time, value))

    def bring(self, sensor, readings):
        """An import."""
        rows = tuple((EPOCH + time, sensor, float(value)) for time, value in readings)
        self.enter(Readings(self.now, rows, imported=True))
        self.enter(Readings(self.now, (), imported=True))
        self.settle()

    def command(self, action, target, since=None, until=None, **keys):
        """The refusal, if any. `target` may be the name of an open alarm."""
        ids = {alarm.finding.name: alarm.id for alarm in self.monitor.open_alarms.alarms.values()}
        times = {k: EPOCH + t for k, t in (("since", since), ("until", until)) if t is not None}
        self.enter(Command(self.now, action, ids.get(target, target), "op", **times, **keys))
        refusal = self.answers[-1].refusal
        self.settle()
        return refusal

    def alarms(self, **wanted):
        events = (event for event in self.events if isinstance(event, AlarmEvent))
        return [e for e in events if all(getattr(e, k) == v for k, v in wanted.items())]

    def news(self):
        """The alarm events since the last call, as "name state"."""
        fresh, self._told = self.alarms()[self._told :], len(self.alarms())
        return [f"{alarm.name} {alarm.state}" for alarm in fresh]

    def values(self, sensor):
        sql = "SELECT time - ?, value FROM readings WHERE sensor = ? ORDER BY time"
        return dict(self.store.database.query(sql, EPOCH, sensor))

    def displacement(self, sensor):
        track = self.monitor.tracks[sensor]
        (origin,) = track.scale.datum.origins.values()
        return math.hypot(*track.scale.movement(origin, track.state.judged, True, recent=False))
