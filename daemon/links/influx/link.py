"""Drain the outbox into InfluxDB."""

import asyncio
import logging

from daemon.links.backoff import Backoff
from daemon.links.http import Unavailable
from daemon.links.influx.points import INFLUXDB, POINTS_A_WRITE, to_line
from daemon.links.influx.writer import InfluxWriter
from daemon.links.tasks import woken
from daemon.monitor.events import ForecastEvent
from daemon.store.outbox import Parcel
from daemon.store.store import Store

log = logging.getLogger("brinkwatch")

# Gathering for a moment makes fewer, larger writes: easier on the mobile link and on the card.
_GATHER_S = 0.25


class InfluxLink:
    name = INFLUXDB

    def __init__(self, site: str, writer: InfluxWriter, store: Store) -> None:
        self.wake = asyncio.Event()
        self._site, self._writer, self._store = site, writer, store
        self._backoff = Backoff(INFLUXDB, store.links.report, longest_s=15.0)

    async def run(self) -> None:
        outbox = self._store.outbox
        async with self._writer:
            while True:
                ids, lines = await asyncio.to_thread(outbox.next, INFLUXDB, POINTS_A_WRITE)
                try:
                    if ids:
                        await self._deliver(ids, lines)
                except Unavailable as error:
                    await self._backoff.failed(str(error), error.retry_after_s)
                    continue
                if not ids:
                    await woken(self.wake)
                if len(lines) < POINTS_A_WRITE // 2:
                    await asyncio.sleep(_GATHER_S)

    async def _deliver(self, ids: list[int], lines: list[bytes]) -> None:
        if not self._backoff.connected:
            # After an outage, dashboards should show the present before the backlog arrives.
            current = await asyncio.to_thread(self._store.history.standing, ForecastEvent)
            lines = list(
                dict.fromkeys([*lines, *filter(None, (to_line(self._site, f) for f in current))])
            )
        refused = await self._writer.write(lines)
        if refused:
            log.warning("influxdb: %d points are set aside: %s", len(refused), refused[0][1])
        aside = [(Parcel(INFLUXDB, [line]), reason) for line, reason in refused]
        await asyncio.to_thread(self._store.outbox.settle, ids, aside)
        await self._backoff.succeeded()
