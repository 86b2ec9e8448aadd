"""Slow work, off the monitor's thread. Each result re-enters through the journal."""

import asyncio
import logging
import threading
import time
from functools import partial
from itertools import islice

from daemon.links.tasks import abandonable, until_first_ends
from daemon.monitor.inputs import Input, Kernels, Learned, Notice
from daemon.monitor.monitor import Monitor
from daemon.monitor.rebuild import RebuildTask
from daemon.monitor.tracks.vibration import Learning
from daemon.service.kernels import KernelLoader
from daemon.service.learning import learn
from daemon.service.monitor_access import MonitorAccess
from daemon.service.planning import prepared
from daemon.service.rebuilding import rebuild
from daemon.site.loading import SiteFile
from daemon.site.quantities import some_of

log = logging.getLogger("brinkwatch")

_POLL_S, _CAUGHT_UP_POLL_S = 0.5, 0.02
_REBUILDS_A_PASS, _RESULTS_AT_ONCE = 200, 10
_COMPILING_IS_A_FAULT_AFTER_S = 120.0
_COMPILING = "the kernels are still being compiled, so forecasts and vibration tests wait"


class Workers:
    def __init__(self, access: MonitorAccess, site_file: SiteFile, kernels: KernelLoader) -> None:
        self._access, self._site_file, self._kernels = access, site_file, kernels
        self._failover, self._clock = access.failover, access.clock
        self._abandoned = threading.Event()

    async def run(self) -> None:
        # Until the monitor has caught up, a result may already be waiting in the journal.
        await self._reached(await asyncio.to_thread(self._failover.store.journal.end))
        monitor = self._failover.engine.monitor
        assert monitor, "every session's journal holds a start"
        try:
            await until_first_ends(
                self._await_kernels(monitor),
                self._learn_and_simulate(monitor),
                self._rebuild(monitor, whole=False),
                self._rebuild(monitor, whole=True),
            )
        finally:
            self._abandoned.set()

    async def _reached(self, position: int) -> None:
        while self._failover.engine.position < position:
            await asyncio.sleep(_CAUGHT_UP_POLL_S)

    async def _enter(self, *results: Input) -> None:
        await self._reached(await self._access.commit(results))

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
            results = await abandonable(work)
            for start in range(0, len(results), _RESULTS_AT_ONCE):
                await self._enter(*results[start : start + _RESULTS_AT_ONCE])
            log.info("rebuilt from stored readings: %s", some_of([task.sensor for task in tasks]))
