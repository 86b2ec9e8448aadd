"""What is done every few seconds: checkpoints, pruning, the way back to the disk, and vitals."""

import asyncio
import itertools
import time
from collections.abc import Callable

from daemon.links.influx.link import InfluxLink
from daemon.links.influx.points import line
from daemon.monitor.inputs import Notice
from daemon.service.monitor_access import MonitorAccess
from daemon.site.model import Site
from daemon.store import retention
from daemon.store.status import gather_status

_EVERY_S, _ROUNDS_BETWEEN_REPORTS = 5.0, 12
_MEMORY_BUDGET_BYTES = 48e6
_RETRY_S, _DROP_SHOWN_S = 300.0, 3600.0
_OVER_BUDGET = "the store is over storage.budget; raise it, or `brinkwatch release` old alarms"
_DROPPED = "InfluxDB's backlog outgrew storage.budget; its oldest points are dropped"


class Housekeeping:
    def __init__(self, access: MonitorAccess, site: Site, influx: InfluxLink | None) -> None:
        self._access, self._failover = access, access.failover
        self._site, self._influx = site, influx
        self._next_pruning = 0.0

    async def run(self, on_disk_back: Callable[[], None]) -> None:
        for round_ in itertools.count():
            await asyncio.sleep(_EVERY_S)
            await self._access.on_thread(self._checkpoint_if_needed)
            if time.monotonic() >= self._next_pruning and (
                notices := await asyncio.to_thread(self._prune)
            ):
                await self._access.commit(notices)
            if await asyncio.to_thread(self._failover.disk_is_back):
                on_disk_back()
            if self._influx and round_ % _ROUNDS_BETWEEN_REPORTS == 0:
                self._influx.post(await asyncio.to_thread(self._vitals))

    @property
    def _budget(self) -> float:
        return self._site.storage.budget if self._failover.recording else _MEMORY_BUDGET_BYTES

    def _checkpoint_if_needed(self) -> None:
        """Only what a checkpoint covers may leave the journal."""
        engine, used = self._failover.engine, self._failover.store.database.used_bytes()
        if time.monotonic() >= self._next_pruning and used > self._budget:
            engine.checkpoint()
        elif engine.owes_checkpoint:
            engine.begin_checkpoint()

    def _prune(self) -> list[Notice]:
        """Returns the faults that begin or end."""
        failover, now = self._failover, self._access.clock()
        margin = self._site.storage.keep_around_alarms if failover.recording else None
        outcome = retention.enforce(failover.store, now, self._budget, margin)
        if outcome.over_budget:
            self._next_pruning = time.monotonic() + _RETRY_S
        monitor = failover.engine.monitor
        notices = [Notice(now, "dropped", _DROPPED, _DROP_SHOWN_S)] if outcome.dropped else []
        if monitor and outcome.over_budget != ("over_budget" in monitor.faults.state.notices):
            notices.append(
                Notice(now, "over_budget", _OVER_BUDGET if outcome.over_budget else None)
            )
        return notices

    def _vitals(self) -> bytes:
        with self._failover.store.reader() as reader:
            vitals = gather_status(self._site, reader, running=True).vitals()
        tags = (("node", self._site.site.node), ("site", self._site.site.name))
        return line("health", tags, vitals, self._access.clock())
