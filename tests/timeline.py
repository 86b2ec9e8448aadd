"""A monitor on a fake clock."""

import json

from daemon.monitor.events import AlarmEvent, Answer, AssetEvent
from daemon.monitor.inputs import Command, Message, Start, Tick
from daemon.service.engine import Replayer
from daemon.site.source import SiteSource
from daemon.store import codec
from tests.sites import HEAD

EPOCH = 1_800_000_000.0


class Timeline:
    """With `forgetful`, the monitor is rebuilt from its checkpoint before every input."""

    def __init__(self, tables, files=None, forgetful=False, now=EPOCH):
        self.now, self.outputs, self.inputs = now, [], []
        self._replayer, self._forgetful, self._start = Replayer(), forgetful, None
        self._told = 0
        self.start(tables, files)

    @property
    def monitor(self):
        return self._replayer.monitor

    def start(self, tables, files=None, **keys):
        start = Start(self.now, "1.0", SiteSource(HEAD + tables, files or {}), **keys)
        self.apply(start)
        self._start = start

    def restart(self, after=0):
        self.now += after
        self.apply(Start(self.now, "1.0", self._start.source))

    def apply(self, entry):
        if self._forgetful and self._start:
            self._replayer.resume(self._start, codec.pack(self.monitor.snapshot()))
        outputs = self._replayer.apply(entry)
        self.inputs.append(entry)
        self.outputs += outputs
        return outputs

    def wait(self, seconds):
        end = self.now + seconds
        while self.monitor.next_deadline <= end:
            self.now = max(self.now, self.monitor.next_deadline)
            self.apply(Tick(self.now))
        self.now = end

    def message(self, topic, payload):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        return self.apply(Message(self.now, topic, body))

    def send(self, sensor, payload):
        return self.message(f"brinkwatch/test/data/{sensor}", payload)

    def read(self, after=10, **values):
        """Waits, and then each named sensor reports."""
        self.wait(after)
        for sensor, value in values.items():
            self.send(sensor, {"time": self.now, "value": value})

    def play(self, sensor, record):
        start = self.now
        for time, value in record:
            self.read(start + 1 + time - self.now, **{sensor: value})

    def command(self, action, target, **keys):
        """The refusal, if any. `target` may be the name of an open alarm."""
        ids = {alarm.finding.name: alarm.id for alarm in self.monitor.open_alarms.alarms.values()}
        outputs = self.apply(Command(self.now, action, ids.get(target, target), "op", **keys))
        return next(output.refusal for output in outputs if isinstance(output, Answer))

    def of(self, kind, **wanted):
        return [
            output
            for output in self.outputs
            if isinstance(output, kind) and all(getattr(output, k) == v for k, v in wanted.items())
        ]

    def news(self):
        """The alarm events since the last call, as "name state"."""
        alarms = self.of(AlarmEvent)
        fresh, self._told = alarms[self._told :], len(alarms)
        return [f"{alarm.name} {alarm.state}" for alarm in fresh]

    def level(self, asset="slope"):
        return self.of(AssetEvent, asset=asset)[-1].level
