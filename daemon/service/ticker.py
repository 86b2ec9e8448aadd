"""The passing of time: ticks for the monitor, and heartbeats for those who subscribe to levels."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from daemon.links.mqtt.heartbeat import still_true
from daemon.monitor.events import AssetEvent
from daemon.monitor.inputs import ClockJump, Tick
from daemon.monitor.monitor import HEARTBEAT_S, Monitor
from daemon.service.monitor_access import MonitorAccess

# So that the journal shows that a quiet site was watched, and a failing disk is found.
_LONGEST_BETWEEN_TICKS_S = 600.0


class Ticker:
    """A tick is journalled only when it can matter, which spares the flash card.

    A heartbeat that repeats the stored levels is written nowhere. It vouches for a moment only
    once the monitor has taken all that had arrived by then.
    """

    def __init__(self, access: MonitorAccess, beat: Callable[[list[AssetEvent]], None]) -> None:
        self._access, self._failover, self._clock = access, access.failover, access.clock
        self._beat, self._beat_at, self._beat_is_owed = beat, -math.inf, False
        self._awaited = 0
        """The journal position that the monitor must reach before anything more is done."""

    async def await_journal(self) -> None:
        self._awaited = await asyncio.to_thread(self._failover.store.journal.end)

    async def look(self) -> None:
        """Between the monitor's batches."""
        engine, now = self._failover.engine, self._clock()
        if (monitor := engine.monitor) is None or engine.position < self._awaited:
            return
        since_tick = now - monitor.state.heartbeat_at
        if jump := self._clock.jump():
            await self._tick(ClockJump(self._clock(), jump))
        elif now >= monitor.next_deadline or not 0 <= since_tick < _LONGEST_BETWEEN_TICKS_S:
            await self._tick()
        elif since_tick >= HEARTBEAT_S and not 0 <= now - self._beat_at < HEARTBEAT_S:
            self._beat_at, self._beat_is_owed = now, True
            await self.await_journal()
        if self._beat_is_owed and engine.position >= self._awaited:
            await self._send_heartbeat(monitor)

    async def _tick(self, *before: ClockJump) -> None:
        """The monitor answers with a heartbeat of its own, if its last is old enough."""
        self._beat_is_owed = False
        self._awaited = await self._access.commit([*before, Tick(self._clock())])

    async def _send_heartbeat(self, monitor: Monitor) -> None:
        self._beat_is_owed = False
        if (levels := await self._access.on_thread(partial(self._unchanged, monitor))) is None:
            await self._tick()
        else:
            self._beat(levels)

    def _unchanged(self, monitor: Monitor) -> list[AssetEvent] | None:
        """None if time alone has changed a level, as when a scheduled work window opens."""
        levels = monitor.heartbeat(self._beat_at)
        stored = self._failover.store.history.standing(AssetEvent)
        return levels if still_true(levels, stored) == levels else None
