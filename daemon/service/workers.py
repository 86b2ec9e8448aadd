"""Slow work, off the monitor's thread. Each result re-enters through the journal."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from daemon.links.tasks import abandonable
from daemon.monitor.inputs import Input, Learned
from daemon.monitor.plan import Plan
from daemon.monitor.vibration import Lesson
from daemon.service.keeper import Keeper
from daemon.service.lessons import learn
from daemon.service.planning import prepared
from daemon.site.loading import SiteFile

log = logging.getLogger("brinkwatch")

_POLL_S = 0.5


async def do_slow_work(
    keeper: Keeper,
    site_file: SiteFile,
    clock: Callable[[], float],
    commit: Callable[[Sequence[Input]], Awaitable[int]],
) -> None:
    def learned(lesson: Lesson, plan: Plan) -> Learned:
        outcome = learn(lesson, plan, site_file, keeper.store.journal)
        if isinstance(outcome, str):
            return Learned(clock(), lesson.sensor, lesson.since, refusal=outcome)
        return Learned(clock(), lesson.sensor, lesson.since, outcome)

    # Until the monitor has caught up, a result may already be waiting in the journal.
    position = await asyncio.to_thread(keeper.store.journal.end)
    while True:
        await asyncio.sleep(_POLL_S)
        monitor = keeper.engine.monitor
        if monitor is None or keeper.engine.position < position:
            continue
        for lesson in monitor.lessons:
            log.info("%s: learning a reference", lesson.sensor)
            position = await commit([await abandonable(partial(learned, lesson, monitor.plan))])
        for due in monitor.preparations:
            log.info("%s: simulating its study", due.sensor)
            position = await commit([await abandonable(partial(prepared, due, clock))])
