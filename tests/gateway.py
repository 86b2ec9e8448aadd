"""A daemon's store, engine and failover on a fake clock, with no links and no threads."""

import json

import msgspec

from daemon.monitor.events import AlarmEvent, AssetEvent, Notification
from daemon.monitor.inputs import Command, Message, Tick
from daemon.service.failover import Failover
from daemon.service.rebuilding import rebuild
from daemon.service.setup import Setup
from daemon.site.loading import load_site
from daemon.store.database import FILE_NAME
from tests.sites import HEAD
from tests.timeline import EPOCH


class Gateway:
    def __init__(self, folder, tables, now=EPOCH):
        self.folder, self.data, self.now = folder, folder / "data", now
        self.path = self.data / FILE_NAME
        self.data.mkdir(parents=True, exist_ok=True)
        self.events, self.answers, self.told, self._seen = [], [], [], 0
        self.start(tables)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()

    @property
    def store(self):
        return self.failover.store

    @property
    def monitor(self):
        return self.failover.engine.monitor

    def _set_up(self, tables):
        if tables is not None:
            (self.folder / "site.toml").write_text(HEAD + tables)
        self.setup = Setup(load_site(self.folder))
        return self.setup

    def start(self, tables=None, compiled=True):
        self.failover = Failover(self.data, lambda: self.now)
        self.failover.open(self._set_up(tables), compiled)
        self.run()

    def reload(self, tables):
        self.failover.start(self._set_up(tables), reload=True, compiled=True)
        self.run()

    def kill(self):
        self.store.database.close()

    def stop(self):
        self.failover.engine.checkpoint()
        self.kill()

    def run(self, *inputs):
        self.store.journal.append(inputs)
        while (progress := self.failover.engine.advance()) is not None:
            self.events += progress.events
            self.answers += progress.answers
            for destination in (d for d in progress.destinations if d.startswith("contact/")):
                ids, items = self.store.outbox.next(destination, 1000)
                self.told += [msgspec.msgpack.decode(item, type=Notification) for item in items]
                self.store.outbox.settle(ids)

    def rebuild(self):
        for whole in (False, True):
            if tasks := list(self.monitor.rebuilds(whole)):
                self.run(*rebuild(tasks, self.store, lambda: self.now))

    def wait(self, seconds):
        end = self.now + seconds
        while self.monitor.next_deadline <= end:
            self.now = max(self.now, self.monitor.next_deadline)
            self.run(Tick(self.now))
        self.now = end

    def message(self, sensor, value):
        payload = json.dumps({"time": self.now, "value": value}).encode()
        return Message(self.now, f"brinkwatch/test/data/{sensor}", payload)

    def read(self, after=10, **values):
        self.wait(after)
        self.run(*(self.message(sensor, value) for sensor, value in values.items()))

    def command(self, action, target, **keys):
        """The refusal, if any. `target` may be the name of an open alarm."""
        target = alarm.id if (alarm := self.open_alarms().get(target)) else target
        self.run(Command(self.now, action, target, "op", **keys))
        return self.answers[-1].refusal

    def open_alarms(self):
        """As the page and `status` show them, by name."""
        return {alarm.name: alarm for alarm in self.store.history.open_alarms()}

    def news(self):
        """The alarm events since the last call, as "name state"."""
        alarms = [event for event in self.events if isinstance(event, AlarmEvent)]
        fresh, self._seen = alarms[self._seen :], len(alarms)
        return [f"{alarm.name} {alarm.state}" for alarm in fresh]

    def level(self, asset="slope"):
        return next(e.level for e in self.store.history.standing(AssetEvent) if e.asset == asset)
