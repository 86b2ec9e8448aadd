"""The daemon's tasks under one site file and one store. The event loop only moves bytes."""

import asyncio
import itertools
import time
from collections.abc import Callable, Coroutine, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from daemon.errors import OperationError
from daemon.links.influx.link import InfluxLink
from daemon.links.influx.points import INFLUXDB, line
from daemon.links.mqtt.link import MqttLink
from daemon.links.notify.link import ContactLink
from daemon.links.tasks import until_first_ends, woken
from daemon.links.watchdogs import beat_outside, tell_systemd
from daemon.monitor.events import AlarmEvent, Event
from daemon.monitor.inputs import ClockJump, Command, Input, Message, Tick
from daemon.monitor.monitor import HEARTBEAT_S
from daemon.service.clock import Clock
from daemon.service.commands import NO_ANSWER, PATIENCE_S
from daemon.service.drills import Drill
from daemon.service.failover import Failover
from daemon.service.kernels import warm_up
from daemon.service.setup import Setup
from daemon.service.workers import do_slow_work
from daemon.site.sensors import Accelerometer
from daemon.site.topics import Topics
from daemon.store.outbox import Parcel
from daemon.store.status import gather_status
from daemon.web.server import serve_page

_POLL_S = 0.2  # for deadlines, and for commands that other processes put into the journal
_FAREWELL_S = 2.0
_HOUSEKEEPING_S, _REPORT_EVERY = 5.0, 12
_STALLED_AFTER_S = 15.0
_DRILL_BACKLOG = 10_000
Result = TypeVar("Result")


class Session:
    def __init__(
        self,
        setup: Setup,
        failover: Failover,
        clock: Clock,
        monitor_thread: Executor,
        observer: Callable[[Event], None],
    ) -> None:
        self.site, self.store, self.clock = setup.site, failover.store, clock
        self.disk_is_back = False
        self._setup, self._failover = setup, failover
        self._thread, self._observer = monitor_thread, observer
        self._topics = Topics(setup.site.site.name)
        self._drill, self._drill_lock = Drill(setup.plan), asyncio.Lock()
        self._drill_messages: list[Message] = []
        self._journalled, self._ending = asyncio.Event(), False
        self._advanced_at = time.monotonic()
        self._mqtt = MqttLink(self.site, setup.broker, self.store, self._receive, clock)
        links: list[MqttLink | InfluxLink | ContactLink] = [self._mqtt]
        links += [ContactLink(name, way, self.store, clock) for name, way in setup.senders.items()]
        if setup.writer:
            links.append(InfluxLink(self.site.site.name, setup.writer, self.store))
        self._links = {link.name: link for link in links}
        self.store.journal.packet_topics = {
            self._topics.data(name, node)
            for name, sensor in self.site.sensors.items()
            if isinstance(sensor, Accelerometer)
            for node in (None, *sensor.nodes)
        }

    def end(self, for_good: bool) -> None:
        self._ending, self._mqtt.returning = True, not for_good
        self._journalled.set()

    async def run(self, ready: asyncio.Event) -> None:
        setup = self._setup
        tasks: list[Coroutine[Any, Any, None]] = [
            self._monitor(),
            self._keep_house(),
            self._run_drills(),
            self._announce(ready),
            do_slow_work(self._failover, setup.site_file, self.clock, self.commit),
            *(link.run() for link in self._links.values()),
        ]
        if setup.access:
            tasks.append(serve_page(setup.access, self))
        if setup.watchdog_url and self.site.watchdog:
            every_s = self.site.watchdog.every
            tasks.append(
                beat_outside(setup.watchdog_url, every_s, self.store, lambda: not self.trouble)
            )
        # A task that dies ends the process: half a daemon would look alive and warn nobody.
        await until_first_ends(*tasks)

    @property
    def trouble(self) -> str | None:
        """Why no alarm could be raised now."""
        if time.monotonic() - self._advanced_at > _STALLED_AFTER_S:
            return "the monitor has stalled"
        return None if self._mqtt.subscribed.is_set() else "the daemon has lost its MQTT broker"

    @property
    def exercises(self) -> list[AlarmEvent]:
        return list(self._drill.alarms.values())

    async def commit(self, inputs: Sequence[Input]) -> int:
        if jump := self.clock.jump():
            inputs = [ClockJump(self.clock(), jump), *inputs]
        position = await asyncio.to_thread(self.store.journal.append, inputs)
        self._journalled.set()
        return position

    async def order(self, command: Command) -> str | None:
        """The refusal, if the monitor does not carry the command out."""
        if command.target in self._drill.alarms:
            await self._drill_on([command])
            return self._drill.answer.refusal if self._drill.answer else None
        position, deadline = await self.commit([command]), time.monotonic() + PATIENCE_S
        while not (
            answer := await asyncio.to_thread(self.store.audit.answer, position, command.target)
        ):
            if time.monotonic() > deadline:
                raise OperationError(NO_ANSWER)
            await asyncio.sleep(0.02)
        refusal: str | None = answer.details["refusal"]
        return refusal

    async def _receive(self, messages: Sequence[Message]) -> None:
        drill = self._topics.drill("")
        live = [message for message in messages if not message.topic.startswith(drill)]
        if len(live) < len(messages) and len(self._drill_messages) < _DRILL_BACKLOG:
            self._drill_messages += [
                m for m in messages if m.topic.startswith(drill) and not m.retained
            ]
        if live:
            await self.commit(live)

    async def _monitor(self) -> None:
        tick, reported_at = self.store.journal.end(), 0.0
        await self._on_monitor_thread(lambda: warm_up(self._setup.plan))
        while not self._ending:
            if self._failover.engine.position >= tick and self._tick_is_due():
                tick = await self.commit([Tick(self.clock())])
            if not await self._advance():
                await woken(self._journalled, _POLL_S)
            if self._advanced_at - reported_at > 1:
                reported_at = self._advanced_at
                tell_systemd("WATCHDOG=1")
        self._mqtt.accepting = False
        # What is left in the journal or the outbox after this waits for the next session.
        deadline = time.monotonic() + _FAREWELL_S
        while time.monotonic() < deadline and (await self._advance() or self._links_are_busy()):
            await asyncio.sleep(0.01)

    async def _advance(self) -> bool:
        progress = await self._on_monitor_thread(self._failover.advance)
        self._advanced_at = time.monotonic()
        if progress:
            self._wake(progress.destinations)
            for event in progress.events:
                self._observer(event)
        return progress is not None

    def _tick_is_due(self) -> bool:
        """Ticks are journalled only when they can matter, which spares the flash card."""
        monitor, now = self._failover.engine.monitor, self.clock()
        if monitor is None:
            return False
        return now >= monitor.next_deadline or not 0 <= now - monitor.heartbeat_at < HEARTBEAT_S

    def _links_are_busy(self) -> bool:
        backlogs, troubles = self.store.outbox.backlogs(), self.store.links.troubles()
        working = (name for name in self._links if name in backlogs and not troubles.get(name))
        return any(backlogs[name].waiting for name in working)

    def _wake(self, destinations: Iterable[str]) -> None:
        for name in self._links.keys() & destinations:
            self._links[name].wake.set()

    async def _post(self, parcels: list[Parcel]) -> None:
        await asyncio.to_thread(self.store.outbox.add, parcels)
        self._wake(parcel.destination for parcel in parcels)

    async def _announce(self, ready: asyncio.Event) -> None:
        await self._mqtt.subscribed.wait()
        ready.set()
        await asyncio.Future()

    async def _run_drills(self) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            if self._drill_messages:
                messages, self._drill_messages = self._drill_messages, []
                await self._drill_on(messages)
            if self._drill.is_due(self.clock()):
                await self._drill_on([Tick(self.clock())])

    async def _drill_on(self, inputs: Sequence[Message | Tick | Command]) -> None:
        async with self._drill_lock:
            await self._post(await asyncio.to_thread(self._drill.run, inputs))

    async def _keep_house(self) -> None:
        failover = self._failover
        for round_ in itertools.count(1):
            await asyncio.sleep(_HOUSEKEEPING_S)
            await self._on_monitor_thread(lambda: failover.prepare_pruning(self._setup))
            if notices := await asyncio.to_thread(failover.prune, self._setup):
                await self.commit(notices)
            if not failover.recording and await asyncio.to_thread(failover.disk_is_back):
                self.disk_is_back = True
                self.end(for_good=False)
            if self.site.influxdb and round_ % _REPORT_EVERY == 1:
                status = await asyncio.to_thread(gather_status, self.site, self.store, True)
                tags = (("node", self.site.site.node), ("site", self.site.site.name))
                await self._post(
                    [Parcel(INFLUXDB, [line("health", tags, status.vitals(), self.clock())])]
                )

    async def _on_monitor_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
