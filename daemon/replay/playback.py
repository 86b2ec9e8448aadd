"""Drive a monitor with a recording, on the recording's own clock."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import itemgetter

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

THE_SITE = ""
"""In place of an asset's name, for what concerns none."""

Placed = tuple[float, float, str, Output | Stretch]
"""An output, after the time and place in its batch of what caused it, and its asset."""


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
    if not recording.batches:
        yield from _play_items(plan, recording, shift, advance)
        return
    for said in play_batches(plan, recording, shift, advance):
        yield from in_order(said)


def play_batches(
    plan: Plan,
    recording: Recording,
    shift: float,
    advance: Callable[[int], None] = lambda items: None,
) -> Iterator[list[Placed]]:
    """What the monitor says of each batch."""
    assert recording.batches
    monitor = Monitor(plan)
    said = _placed(plan, [(-math.inf, 0, start(monitor, recording.first_time + shift))])
    for batch in recording.batches(shift):
        yield said + _placed(plan, BatchRun(monitor, batch))
        said = []
        advance(len(batch.times))


def _placed(
    plan: Plan, steps: Iterable[tuple[float, float, Iterable[Output | Stretch]]]
) -> list[Placed]:
    return [
        (time, place, getattr(each, "asset", None) or _asset_of_sensor(plan, each), each)
        for time, place, outputs in steps
        for each in outputs
    ]


def _asset_of_sensor(plan: Plan, output: Output | Stretch) -> str:
    return plan.asset_of(sensor) if (sensor := getattr(output, "sensor", None)) else THE_SITE


def in_order(said: Iterable[Placed]) -> Iterator[Output | Stretch]:
    """What comes of one reading or tick goes by asset, however many monitors have said it."""
    return map(itemgetter(3), sorted(said, key=itemgetter(0, 1, 2)))


def _play_items(
    plan: Plan, recording: Recording, shift: float, advance: Callable[[int], None]
) -> Iterator[Output]:
    def reported() -> Iterator[Item]:
        for count, item in enumerate(recording.items(shift), start=1):
            if count % _ITEMS_BETWEEN_REPORTS == 0:
                advance(_ITEMS_BETWEEN_REPORTS)
            yield item

    monitor = Monitor(plan)
    yield from start(monitor, recording.first_time + shift)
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
