"""Give stored readings to the rebuilds that the monitor asks for. Slow, so it runs in a worker."""

import threading
import time
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import itemgetter

from daemon.monitor.inputs import Rebuilt
from daemon.monitor.rebuild import Rebuild, RebuildTask
from daemon.store.raw_readings import raw_readings
from daemon.store.store import Store

_READINGS_BETWEEN_PAUSES = 20


def rebuild(
    tasks: Sequence[RebuildTask],
    store: Store,
    clock: Callable[[], float],
    abandoned: threading.Event | None = None,
) -> list[Rebuilt]:
    """All in one pass, since the store is in the order of time and not of sensors."""
    try:
        rebuilds = [Rebuild.of(task) for task in tasks]
        _feed(tasks, rebuilds, store, clock(), abandoned or threading.Event())
        results = [each.result() for each in rebuilds]
    except Exception as error:  # it would fail again after every restart
        if len(tasks) > 1:
            return [result for task in tasks for result in rebuild([task], store, clock, abandoned)]
        return [Rebuilt(clock(), tasks[0].sensor, tasks[0].serial, refusal=repr(error))]
    return [Rebuilt(clock(), t.sensor, t.serial, r) for t, r in zip(tasks, results, strict=True)]


def _feed(
    tasks: Sequence[RebuildTask],
    rebuilds: Sequence[Rebuild],
    store: Store,
    now: float,
    abandoned: threading.Event,
) -> None:
    plan, takers = tasks[0].plan, dict[str, list[tuple[RebuildTask, Rebuild]]]()
    for task, each in zip(tasks, rebuilds, strict=True):
        for name in each.needs:
            takers.setdefault(name, []).append((task, each))
    # Times that were taken on trust from the future would make every true reading late.
    until = max(now + plan.future_tolerance_s, *(task.until for task in tasks))
    since, count = min(task.since for task in tasks), 0
    with store.reader() as reader:
        for _, row in groupby(raw_readings(reader.database, takers, since, until), itemgetter(0)):
            for at, name, raw, value in sorted(row, key=lambda reading: plan.rank(reading[1])):
                for task, each in takers[name]:
                    if at >= task.since:
                        each.read(name, at, raw, value)
                if (count := count + 1) % _READINGS_BETWEEN_PAUSES == 0:
                    time.sleep(0)  # the monitor need not queue for the interpreter
            if abandoned.is_set():
                return
