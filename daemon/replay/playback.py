"""Drive a monitor with a recording, on the recording's own clock."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from daemon.monitor.alarms.rules import Rule
from daemon.monitor.events import Output
from daemon.monitor.inputs import Start, Tick
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan
from daemon.replay.recording import Recording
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
) -> Iterator[Output]:
    monitor = Monitor(plan)
    yield from monitor.apply(Start(recording.first_time + shift, plan.version, SiteSource("")))
    for due in monitor.preparations:
        yield from monitor.apply(prepared(due, lambda: recording.first_time + shift))
    for count, (now, sensor, content) in enumerate(recording.items(shift), start=1):
        while monitor.next_deadline < now:
            yield from monitor.apply(Tick(monitor.next_deadline))
        yield from monitor.take(now, sensor, content)
        if count % _ITEMS_BETWEEN_REPORTS == 0:
            advance(_ITEMS_BETWEEN_REPORTS)
    yield from monitor.flush(recording.last_time + shift)
