"""The daemon's tasks under one site file and one store."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from daemon.links.sources import sources_of
from daemon.links.tasks import until_first_ends, woken
from daemon.links.watchdogs import beat_outside, tell_systemd
from daemon.monitor.alarms.duty import Duty
from daemon.monitor.events import AlarmEvent, Answer, AssetEvent, Event
from daemon.monitor.inputs import Command, Message, Retained, Tick
from daemon.service.drills import Drill
from daemon.service.housekeeping import Housekeeping
from daemon.service.kernels import KernelLoader
from daemon.service.monitor_access import MonitorAccess
from daemon.service.session_links import Links
from daemon.service.setup import Setup
from daemon.service.ticker import Ticker
from daemon.service.workers import Workers
from daemon.site.sensors import Accelerometer
from daemon.site.topics import Topics
from daemon.store.outbox import Parcel

_POLL_S = 0.2
_FAREWELL_S = 2.0
_STALLED_AFTER_S = 15.0
_DRILL_BACKLOG = 10_000


class Session:
    def __init__(
        self,
        setup: Setup,
        access: MonitorAccess,
        kernels: KernelLoader,
        observer: Callable[[Event], None],
        recalls: bool,
    ) -> None:
        self.site, self.store, self.clock = setup.site, access.failover.store, access.clock
        self.plan, self.site_file = setup.plan, setup.site_file
        self.disk_is_back = False
        self._setup, self._access, self._kernels, self._observer = setup, access, kernels, observer
        self._topics = Topics(setup.site.site.name)
        self._drill, self._drill_lock = Drill(setup.plan), asyncio.Lock()
        self._drill_messages: list[Message] = []
        self._ending, self._advanced_at = False, time.monotonic()
        self._links = Links(setup, access, self._receive)
        self._publisher, self._receiver = self._links.mqtt.publisher, self._links.mqtt.receiver
        self._publisher.recall = self._recall if recalls else None
        self.store.journal.packet_topics = {
            self._topics.data(known_as, node)
            for name, sensor in self.site.sensors.items()
            if isinstance(sensor, Accelerometer)
            for known_as in sensor.names(name)
            for node in (None, *sensor.nodes)
        }

    def end(self, for_good: bool) -> None:
        self._ending, self._publisher.returning = True, not for_good
        self._access.journalled.set()

    async def run(self, ready: asyncio.Event) -> None:
        setup = self._setup
        tasks: list[Coroutine[Any, Any, None]] = [
            self._monitor(),
            Housekeeping(self._access, self.site, self._links.influx).run(self._return_to_disk),
            Workers(self._access, setup.site_file, self._kernels, self._links.wake).run(),
            *(source.run(self._access) for source in sources_of(setup.site_file, self.store)),
            self._run_drills(),
            self._announce(ready),
            self._links.run(),
        ]
        if setup.access:
            from daemon.web.server import serve_page

            tasks.append(serve_page(setup.access, self))
        if setup.watchdog_url and self.site.watchdog:
            every_s = self.site.watchdog.every
            tasks.append(beat_outside(setup.watchdog_url, every_s, self.store, self._can_warn))
        # A task that dies ends the process: half a daemon would look alive and warn nobody.
        await until_first_ends(*tasks)

    @property
    def trouble(self) -> str | None:
        """Why no alarm could be raised now."""
        if time.monotonic() - self._advanced_at > _STALLED_AFTER_S:
            return "the monitor has stalled"
        return None if self._receiver.subscribed.is_set() else "the daemon has lost its MQTT broker"

    @property
    def has_yet_to_recall(self) -> bool:
        return self._publisher.recall is not None

    @property
    def exercises(self) -> list[AlarmEvent]:
        return list(self._drill.alarms.values())

    @property
    def duty(self) -> Duty:
        """A copy, which any thread may ask."""
        plan, monitor = self._setup.plan, self._access.failover.engine.monitor
        duty = Duty(plan.subscriptions, plan.rotas, plan.contacts, plan.zone)
        duty.state = monitor.duty.state if monitor else duty.state
        return duty

    async def order(self, command: Command) -> Answer:
        if command.target not in self._drill.alarms:
            return await self._access.ask(command)
        await self._drill_on([command])
        return self._drill.answer or Answer(command, None)

    def _can_warn(self) -> bool:
        """With every contact failing, only the outside watchdog is left to tell of that."""
        return not (self.trouble or self._links.reach_nobody)

    def _return_to_disk(self) -> None:
        self.disk_is_back = True
        self.end(for_good=False)

    async def _receive(self, messages: Sequence[Message]) -> None:
        drill = self._topics.drill("")
        live = [message for message in messages if not message.topic.startswith(drill)]
        if len(live) < len(messages) and len(self._drill_messages) < _DRILL_BACKLOG:
            self._drill_messages += [
                m for m in messages if m.topic.startswith(drill) and not m.retained
            ]
        if live:
            await self._access.commit(live)

    async def _recall(self, alarms: tuple[bytes, ...]) -> None:
        position = await self._access.commit([Retained(self.clock(), alarms)])
        while await asyncio.to_thread(self.store.journal.processed) < position:
            await asyncio.sleep(0.02)

    async def _monitor(self) -> None:
        access = self._access
        ticker, reported_at = Ticker(access, self._publisher.beat), 0.0
        await ticker.await_journal()
        while not self._ending:
            if error := access.store_error:
                raise error
            access.journalled.clear()
            await ticker.look()
            if not await self._advance():
                await woken(access.journalled, _POLL_S)
            if self._advanced_at - reported_at > 1:
                reported_at = self._advanced_at
                tell_systemd("WATCHDOG=1")
        await self._finish()

    async def _finish(self) -> None:
        """Gives the links a moment. What is then left waits for the next session."""
        # Through a reload, readings are judged to the last moment.
        if not self._publisher.returning:
            await self._receiver.stop_accepting()
        deadline = time.monotonic() + _FAREWELL_S
        while time.monotonic() < deadline:
            advanced = await self._advance() and not self._publisher.returning
            if not (advanced or await asyncio.to_thread(self._links.are_busy)):
                break
            await asyncio.sleep(0.01)
        await self._receiver.leave()

    async def _advance(self) -> bool:
        progress = await self._access.on_thread(self._access.failover.engine.advance)
        self._advanced_at = time.monotonic()
        if progress is not None:
            self._links.wake(progress.destinations)
            if any(isinstance(event, AlarmEvent | AssetEvent) for event in progress.events):
                self._publisher.hurry.set()
            self._access.pass_on(progress.answers)
            for event in progress.events:
                self._observer(event)
        return progress is not None

    async def _post(self, parcels: list[Parcel]) -> None:
        await asyncio.to_thread(self.store.outbox.add, parcels)
        self._links.wake(parcel.destination for parcel in parcels)

    async def _announce(self, ready: asyncio.Event) -> None:
        await self._receiver.subscribed.wait()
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
            await self._post(await asyncio.to_thread(self._drill.run, inputs, self.duty.state))
