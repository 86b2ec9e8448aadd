"""Slow work, off the monitor's thread. Each result re-enters through the journal."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from daemon.links.tasks import abandonable
from daemon.monitor.inputs import Input, Learned
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.vibration import Learning
from daemon.service.failover import Failover
from daemon.service.learning import learn
from daemon.service.planning import prepared
from daemon.site.loading import SiteFile

log = logging.getLogger("brinkwatch")

_POLL_S = 0.5


async def do_slow_work(
    failover: Failover,
    site_file: SiteFile,
    clock: Callable[[], float],
    commit: Callable[[Sequence[Input]], Awaitable[int]],
) -> None:
    def learned(learning: Learning, plan: Plan) -> Learned:
        outcome = learn(learning, plan, site_file, failover.store.journal)
        if isinstance(outcome, str):
            return Learned(clock(), learning.sensor, learning.since, refusal=outcome)
        return Learned(clock(), learning.sensor, learning.since, outcome)

    # Until the monitor has caught up, a result may already be waiting in the journal.
    position = await asyncio.to_thread(failover.store.journal.end)
    while True:
        await asyncio.sleep(_POLL_S)
        monitor = failover.engine.monitor
        if monitor is None or failover.engine.position < position:
            continue
        for learning in monitor.learnings:
            log.info("%s: learning a reference", learning.sensor)
            position = await commit([await abandonable(partial(learned, learning, monitor.plan))])
        for due in monitor.preparations:
            log.info("%s: simulating its study", due.sensor)
            position = await commit([await abandonable(partial(prepared, due, clock))])
