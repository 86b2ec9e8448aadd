"""Drive a monitor with a recording, on the recording's own clock."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from daemon.monitor.alarms.rules import Rule
from daemon.monitor.batches.batch import BatchRun
from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import Output
from daemon.monitor.inputs import Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan
from daemon.replay.recording import Item, Recording
from daemon.service.planning import prepared
from daemon.site.sensors import ScalarSensor
from daemon.site.source import SiteSource

_ITEMS_BETWEEN_REPORTS = 1000


def narrowed(plan: Plan, recording: Recording, dated: bool) -> tuple[Plan, list[str]]:
    """The plan for the recorded sensors alone, and the names of the rules that have none."""
    sensors = dict(recording.sensors)
    for name, sensor in plan.sensors.items():
        if (
            isinstance(sensor, ScalarSensor)
            and sensor.derive
            and sensors.keys() >= {*sensor.inputs}
        ):
            sensors[name] = sensor
    rules: list[Rule] = []
    idle = []
    for rule in plan.rules:
        if condition := rule.condition.narrowed(plan.assets[rule.asset], sensors.keys(), dated):
            rules.append(rule.model_copy(update={"condition": condition}))
        else:
            idle.append(rule.name)
    return replace(
        plan, sensors=sensors, rules=rules, subscriptions=(), future_tolerance_s=math.inf
    ), idle


def play(
    plan: Plan,
    recording: Recording,
    shift: float = 0.0,
    advance: Callable[[int], None] = lambda items: None,
) -> Iterator[Output | Stretch]:
    def reported() -> Iterator[Item]:
        for count, item in enumerate(recording.items(shift), start=1):
            if count % _ITEMS_BETWEEN_REPORTS == 0:
                advance(_ITEMS_BETWEEN_REPORTS)
            yield item

    monitor = Monitor(plan)
    yield from start(monitor, recording.first_time + shift)
    if recording.batches:
        for batch in recording.batches(shift):
            for _, _, outputs in BatchRun(monitor, batch):
                yield from outputs
            advance(len(batch.times))
    else:
        yield from feed(monitor, reported())
    yield from monitor.flush(recording.last_time + shift)


def start(monitor: Monitor, now: float) -> Iterator[Output]:
    yield from monitor.apply(Start(now, monitor.plan.version, SiteSource("")))
    for due in monitor.preparations:
        yield from monitor.apply(prepared(due, lambda: now))


def feed(monitor: Monitor, items: Iterable[Item]) -> Iterator[Output]:
    clock = None
    for now, sensor, content in items:
        if now != clock:
            yield from monitor.wait_until(clock := now)
        yield from monitor.take(now, sensor, content)
