"""A monitor on a fake clock."""

import json
import math

from daemon.monitor import codec, resuming
from daemon.monitor.events import AlarmEvent, Answer, AssetEvent, Reading
from daemon.monitor.inputs import Command, Message, Rebuilt, Start, Tick
from daemon.monitor.planning import plan_site
from daemon.monitor.rebuild import Rebuild
from daemon.site.source import SiteSource
from tests.sites import HEAD

EPOCH = 1_800_000_000.0


class Timeline:
    """With `forgetful`, the monitor is restored from its checkpoint before every input."""

    expects_bugs = False

    def __init__(self, tables, files=None, forgetful=False, now=EPOCH):
        self.now, self.outputs, self.inputs = now, [], []
        self.monitor, self.compiled, self._forgetful = None, True, forgetful
        self._told = 0
        self.start(tables, files)

    def start(self, tables, files=None, **keys):
        self.apply(Start(self.now, "1.0", SiteSource(HEAD + tables, files or {}), **keys))

    def reload(self, tables, files=None, rebuild=True):
        self.start(tables, files, reload=True)
        if rebuild:
            self.rebuild()

    def restart(self, after=0):
        self.now += after
        self.apply(Start(self.now, "1.0", self.monitor.plan.source))

    def rebuild(self, since=-math.inf):
        """As the daemon's worker does, from a store that has been pruned up to `since`."""
        for result in self.rebuilt(since):
            self.apply(result)

    def rebuilt(self, since=-math.inf):
        plan, results = self.monitor.plan, []
        stored = [
            (r.time, plan.renamed.get(r.sensor, r.sensor), r.raw, r.value) for r in self.of(Reading)
        ]
        for task in [*self.monitor.rebuilds(whole=False), *self.monitor.rebuilds(whole=True)]:
            rebuild = Rebuild.of(task)
            own = [r for r in stored if r[1] in rebuild.needs and r[0] >= max(since, task.since)]
            for time, sensor, *values in sorted(own, key=lambda r: (r[0], plan.rank(r[1]))):
                rebuild.read(sensor, time, *values)
            results.append(Rebuilt(self.now, task.sensor, task.serial, rebuild.result()))
        return results

    def apply(self, entry):
        if self._forgetful and self.monitor:
            saved = codec.pack(self.monitor.save())
            self.monitor = resuming.from_checkpoint(self.monitor.plan, saved, self.now)
        if isinstance(entry, Start):
            self.monitor = resuming.under(plan_site(entry.source), self.monitor)
            outputs = resuming.begin(self.monitor, entry, self.compiled)
        else:
            outputs = self.monitor.apply(entry, self.compiled)
        self.inputs.append(entry)
        self.outputs += outputs
        assert self.expects_bugs or not self.monitor.unrestored
        assert self.expects_bugs or "internal" not in self.monitor.faults.state.notices, outputs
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
