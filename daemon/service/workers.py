"""Slow work, off the monitor's thread. Each result re-enters through the journal."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

from daemon.links.influx.points import INFLUXDB
from daemon.links.tasks import abandonable, until_first_ends
from daemon.monitor.inputs import Input, Kernels, Learned, Notice
from daemon.monitor.monitor import Monitor
from daemon.monitor.past.task import RevisionTask
from daemon.monitor.rebuild import RebuildTask
from daemon.monitor.tracks.vibration import Learning
from daemon.service.kernels import KernelLoader
from daemon.service.learning import learn
from daemon.service.monitor_access import MonitorAccess
from daemon.service.planning import prepared
from daemon.service.rebuilding import rebuild
from daemon.service.revising import Reviser
from daemon.site.loading import SiteFile
from daemon.site.quantities import some_of

log = logging.getLogger("brinkwatch")

_POLL_S = 0.5
_REBUILDS_A_PASS, _RESULTS_AT_ONCE = 200, 10
# A site whose readings always come late must not spend its processor and flash card on that.
_REVISIONS_IN_A_BURST, _REVISION_EVERY_S = 30, {False: 2.0, True: 60.0}
_REVISION_POLL_S = 0.2
_COMPILING_IS_A_FAULT_AFTER_S = 120.0
_COMPILING = "the kernels are still being compiled, so forecasts and vibration tests wait"


class Workers:
    def __init__(
        self,
        access: MonitorAccess,
        site_file: SiteFile,
        kernels: KernelLoader,
        wake: Callable[[Iterable[str]], None],
    ) -> None:
        """`wake` tells links that the outbox has something for them."""
        self._wake = wake
        self._access, self._site_file, self._kernels = access, site_file, kernels
        self._failover, self._clock = access.failover, access.clock
        self._abandoned = threading.Event()

    async def run(self) -> None:
        # Until the monitor has caught up, a result may already be waiting in the journal.
        await self._access.reached(await asyncio.to_thread(self._failover.store.journal.end))
        monitor = self._failover.engine.monitor
        assert monitor, "every session's journal holds a start"
        try:
            await until_first_ends(
                self._await_kernels(monitor),
                self._learn_and_simulate(monitor),
                self._rebuild(monitor, whole=False),
                self._rebuild(monitor, whole=True),
                self._revise(monitor, whole=False),
                self._revise(monitor, whole=True),
            )
        finally:
            self._abandoned.set()

    async def _enter(self, *results: Input) -> None:
        for start in range(0, len(results), _RESULTS_AT_ONCE):
            await self._access.enter(results[start : start + _RESULTS_AT_ONCE])

    async def _await_kernels(self, monitor: Monitor) -> None:
        fault_at = time.monotonic() + _COMPILING_IS_A_FAULT_AFTER_S
        while not self._kernels.ready:
            await asyncio.sleep(_POLL_S)
            if time.monotonic() > fault_at and "compiling" not in monitor.faults.state.notices:
                await self._enter(Notice(self._clock(), "compiling", _COMPILING))
        self._failover.engine.compiled = True
        if await self._access.on_thread(lambda: monitor.waits_for_kernels):
            await self._enter(
                Kernels(self._clock(), ready=True), Notice(self._clock(), "compiling")
            )
            log.info("the kernels are ready")
        await asyncio.Future()

    async def _learn_and_simulate(self, monitor: Monitor) -> None:
        def learned(due: Learning) -> Learned:
            with self._failover.store.reader() as reader:
                outcome = learn(due, monitor.plan, self._site_file, reader.journal)
            if isinstance(outcome, str):
                return Learned(self._clock(), due.sensor, due.since, refusal=outcome)
            return Learned(self._clock(), due.sensor, due.since, outcome)

        while True:
            for learning in monitor.learnings:
                log.info("%s: learning a reference", learning.sensor)
                await self._enter(await abandonable(partial(learned, learning)))
            for due in monitor.preparations:
                log.info("%s: simulating its study", due.sensor)
                await self._enter(await abandonable(partial(prepared, due, self._clock)))
            await asyncio.sleep(_POLL_S)

    async def _rebuild(self, monitor: Monitor, whole: bool) -> None:
        def due() -> list[RebuildTask]:
            return list(islice(monitor.rebuilds(whole), _REBUILDS_A_PASS))

        while True:
            # Away from the disk, the stored readings are out of reach.
            able = self._failover.recording and (self._failover.engine.compiled or not whole)
            if not (tasks := await self._access.on_thread(due) if able else []):
                await asyncio.sleep(_POLL_S)
                continue
            work = partial(rebuild, tasks, self._failover.store, self._clock, self._abandoned)
            await self._enter(*await abandonable(work))
            log.info("rebuilt from stored readings: %s", some_of([task.sensor for task in tasks]))

    async def _revise(self, monitor: Monitor, whole: bool) -> None:
        def due() -> list[RevisionTask]:
            tasks = list(monitor.past.revisions(whole, self._clock()))
            return tasks if in_hand >= 1 else [task for task in tasks if task.is_urgent]

        reviser, access = Reviser(self._failover.store, self._clock), self._access
        reviser.abandoned, reviser.on_progress = (
            self._abandoned,
            partial(setattr, access, "revised_share"),
        )
        in_hand, counted_at = float(_REVISIONS_IN_A_BURST), time.monotonic()
        while True:
            earned = (time.monotonic() - counted_at) / _REVISION_EVERY_S[whole]
            in_hand, counted_at = min(in_hand + earned, _REVISIONS_IN_A_BURST), time.monotonic()
            # Away from the disk, a whole revision would forget all but the last hours.
            able = not whole or (self._failover.recording and self._failover.engine.compiled)
            tasks = await access.on_thread(due) if able and not monitor.past.is_settled else []
            in_hand = max(in_hand - bool(tasks), 0.0)
            for task in tasks:
                await self._enter(*await abandonable(partial(reviser.revise, task)))
                self._wake([INFLUXDB])
            await asyncio.sleep(_REVISION_POLL_S)
