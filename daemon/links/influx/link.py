"""Drain the outbox into InfluxDB."""

import asyncio
import logging
import math
import time

from daemon.links.backoff import Backoff
from daemon.links.http import Unavailable
from daemon.links.influx.points import INFLUXDB, POINTS_A_WRITE, to_line
from daemon.links.influx.writer import InfluxWriter
from daemon.links.tasks import woken
from daemon.monitor.events import ForecastEvent
from daemon.store.audit import AuditLine
from daemon.store.outbox import Parcel
from daemon.store.store import Store

log = logging.getLogger("brinkwatch")

# Gathering for a moment makes fewer, larger writes: easier on the mobile link and on the card.
_GATHER_S = 0.25
_REFUSAL_SHOWN_S = _EXPIRY_TOLD_EVERY_S = 3600.0
_EXPIRED = "they are older than InfluxDB keeps"


class InfluxLink:
    name = INFLUXDB

    def __init__(self, site: str, writer: InfluxWriter, store: Store) -> None:
        self.wake = asyncio.Event()
        self._site, self._writer, self._store = site, writer, store
        self.health = Backoff(INFLUXDB, store.links.report, 15.0, writer.settings.fault_after)
        self._refused_at = self._expiry_told_at = -math.inf
        self._expired = 0
        self._posted: list[bytes] = []

    def post(self, line: bytes) -> None:
        """For a point that a kill may lose. It is stored only if it has to wait."""
        self._posted.append(line)
        self.wake.set()

    async def run(self) -> None:
        outbox = self._store.outbox
        async with self._writer:
            while True:
                ids, lines = await asyncio.to_thread(outbox.next, INFLUXDB, POINTS_A_WRITE)
                posted, self._posted = self._posted, []
                try:
                    if ids or posted:
                        await self._deliver(ids, lines + posted)
                except Unavailable as error:
                    if posted:
                        await asyncio.to_thread(outbox.add, [Parcel(INFLUXDB, posted)])
                    await self.health.failed(str(error), error.retry_after_s)
                    continue
                if not ids:
                    await woken(self.wake)
                if len(lines) < POINTS_A_WRITE // 2:
                    await asyncio.sleep(_GATHER_S)

    async def _deliver(self, ids: list[int], lines: list[bytes]) -> None:
        if not self.health.connected:
            # After an outage, dashboards should show the present before the backlog arrives.
            current = await asyncio.to_thread(self._store.history.standing, ForecastEvent)
            queued, forecasts = set(lines), (to_line(self._site, each) for each in current)
            lines += [line for line in forecasts if line and line not in queued]
        refused = await self._writer.write(lines)
        await asyncio.to_thread(self._settle, ids, refused)
        await self.health.succeeded()
        if refused:
            log.warning("influxdb: %d points are set aside: %s", len(refused), refused[0][1])
            if time.monotonic() - self._refused_at > _REFUSAL_SHOWN_S:
                await self.health.note(f"it refuses some: {refused[0][1]}", "points", retried=False)
            self._refused_at = time.monotonic()
        elif time.monotonic() - self._refused_at > _REFUSAL_SHOWN_S:
            await self.health.mend("points")

    def _settle(self, ids: list[int], refused: list[tuple[bytes, str]]) -> None:
        store, expired, self._writer.expired = self._store, self._writer.expired, 0
        with store.database.transaction(synced=False):  # a point that is sent twice counts once
            store.outbox.settle(ids, [(Parcel(INFLUXDB, [line]), why) for line, why in refused])
            # Weeks of old times must not fill the trail, which is never pruned.
            self._expired += expired
            if self._expired and time.monotonic() - self._expiry_told_at > _EXPIRY_TOLD_EVERY_S:
                details = {"points": self._expired, "reason": _EXPIRED}
                store.audit.add(AuditLine(time.time(), "dropped", INFLUXDB, details))
                log.warning("influxdb: %d points are dropped: %s", self._expired, _EXPIRED)
                self._expired, self._expiry_told_at = 0, time.monotonic()
