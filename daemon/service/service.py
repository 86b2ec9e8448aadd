"""The daemon's tasks, from start to a clean stop. The event loop only moves bytes."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from daemon.links.broker import Broker
from daemon.links.influx import InfluxWriter
from daemon.links.mqtt import MqttLink
from daemon.links.patience import until_first_ends, woken
from daemon.links.uplink import InfluxLink
from daemon.monitor.events import Event
from daemon.monitor.inputs import Input, Learned, Origin, Start, Tick
from daemon.monitor.monitor import HEARTBEAT_S
from daemon.service.engine import Engine
from daemon.service.lessons import learn
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile
from daemon.site.rules import DisplacementRule
from daemon.store.store import claim, open_store
from daemon.version import VERSION

log = logging.getLogger("brinkwatch")

_POLL_S = 0.2  # for deadlines, and for commands that other processes put into the journal
_FAREWELL_S = 2.0
Result = TypeVar("Result")


class Service:
    """Whatever is wrong with the site file is raised on construction."""

    def __init__(
        self,
        site_file: SiteFile,
        observer: Callable[[Event], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.stop = asyncio.Event()
        self.ready = asyncio.Event()
        """Set once the daemon has subscribed."""
        self._site_file, self._observer, self._clock = site_file, observer, clock
        _, self._source = load_plan(site_file)
        self._broker = Broker(site_file)
        influxdb = site_file.site.influxdb
        self._writer = InfluxWriter(site_file, influxdb) if influxdb else None
        self._journalled = asyncio.Event()
        self._monitor_thread = ThreadPoolExecutor(1, "monitor")

    async def run(self) -> None:
        data_dir, site = self._site_file.data_dir, self._site_file.site
        with claim(data_dir), open_store(data_dir) as self._store, self._monitor_thread:
            self._store.outbox.retry_set_aside()
            await self.commit([Start(self._clock(), VERSION, self._source, self._origins())])
            self._mqtt = MqttLink(site, self._broker, self._store, self.commit, self._clock)
            self._links: list[MqttLink | InfluxLink] = [self._mqtt]
            if self._writer:
                self._links.append(InfluxLink(site.site.name, self._writer, self._store))
            # A task that dies ends the process: half a daemon would look alive and warn nobody.
            await until_first_ends(self._work(), *(link.run() for link in self._links))

    async def commit(self, inputs: Sequence[Input]) -> int:
        position = await asyncio.to_thread(self._store.journal.append, inputs)
        self._journalled.set()
        return position

    async def _work(self) -> None:
        engine = await self._on_monitor_thread(lambda: Engine(self._store))
        await until_first_ends(self._monitor(engine), self._learn(engine), self._announce())
        self._mqtt.accepting = False
        await self._on_monitor_thread(engine.checkpoint)
        await self._let_links_finish()

    async def _announce(self) -> None:
        await self._mqtt.subscribed.wait()
        self.ready.set()
        await asyncio.Future()

    async def _monitor(self, engine: Engine) -> None:
        """Runs until asked to stop; what is then left in the journal waits for the next start."""
        tick = 0
        while not self.stop.is_set():
            if engine.position >= tick and self._tick_is_due(engine):
                tick = await self.commit([Tick(self._clock())])
            if not await self._advance(engine):
                await woken(self._journalled, _POLL_S)
        self._mqtt.accepting = False
        deadline = time.monotonic() + _FAREWELL_S
        while await self._advance(engine) and time.monotonic() < deadline:
            pass

    async def _advance(self, engine: Engine) -> bool:
        progress = await self._on_monitor_thread(engine.advance)
        if progress is None:
            return False
        for link in self._links:
            if link.name in progress.destinations:
                link.wake.set()
        for event in progress.events:
            self._observer(event)
        return True

    def _tick_is_due(self, engine: Engine) -> bool:
        """Ticks are journalled only when they can matter, which spares the flash card."""
        monitor, now = engine.monitor, self._clock()
        if monitor is None:
            return False
        return now >= monitor.next_deadline or not 0 <= now - monitor.heartbeat_at < HEARTBEAT_S

    async def _learn(self, engine: Engine) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            monitor = engine.monitor
            for lesson in monitor.lessons if monitor else ():
                assert monitor
                log.info("%s: learning a reference", lesson.sensor)
                outcome = await asyncio.to_thread(
                    learn, lesson, monitor.plan, self._site_file, self._store.journal
                )
                reference, refusal = (
                    (None, outcome) if isinstance(outcome, str) else (outcome, None)
                )
                learned = Learned(self._clock(), lesson.sensor, lesson.since, reference, refusal)
                position = await self.commit([learned])
                while engine.position < position:
                    await asyncio.sleep(_POLL_S)

    async def _let_links_finish(self) -> None:
        deadline = time.monotonic() + _FAREWELL_S
        while time.monotonic() < deadline:
            backlogs, troubles = self._store.outbox.backlogs(), self._store.links.troubles()
            working = (link.name for link in self._links if not troubles.get(link.name))
            if not any(backlogs[name].waiting for name in working if name in backlogs):
                return
            await asyncio.sleep(0.05)

    async def _on_monitor_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._monitor_thread, work)

    def _origins(self) -> tuple[Origin, ...]:
        site = self._site_file.site
        return tuple(
            Origin(sensor, rule.since, value)
            for rule in site.alarms
            if isinstance(rule, DisplacementRule)
            for sensor in rule.watched(site.assets[rule.asset])
            if (value := self._store.history.first_value(sensor, rule.since)) is not None
        )
