"""Sensors' messages in, acknowledged once they are durable."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

import aiomqtt

from daemon.links.backoff import Backoff
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.intake import Arrival, Intake
from daemon.links.mqtt.publishing import OFFLINE, Publisher
from daemon.links.mqtt.subscribing import Subscriptions
from daemon.links.tasks import until_first_ends
from daemon.monitor.inputs import Message
from daemon.site.model import Site
from daemon.store.store import Store

_GATHER_S, _USUAL_WINDOW = 0.02, 20
_LEAVE_WITHIN_S = 1.0
_TAKEOVERS, _TAKEOVERS_WITHIN_S, _TAKEOVER_PAUSE_S = 3, 60.0, 0.25


def client_id(site: Site) -> str:
    return f"brinkwatch/{site.site.name}/{site.site.node}"


def journalled(arrival: Arrival, at: float) -> Message:
    return Message(at, arrival.topic, arrival.payload, arrival.oversize, arrival.retained)


class Receiver:
    def __init__(
        self,
        site: Site,
        broker: Broker,
        store: Store,
        backoff: Backoff,
        publisher: Publisher,
        commit: Callable[[Sequence[Message]], Awaitable[object]],
        clock: Callable[[], float],
    ) -> None:
        self.subscribed, self.has_tried = asyncio.Event(), asyncio.Event()
        self.has_subscribed = asyncio.Event()
        """Set at each new connection, for whoever clears it."""
        self._broker, self._backoff, self._publisher = broker, backoff, publisher
        self._commit, self._clock = commit, clock
        self._subscriptions = Subscriptions(site, broker, store.links, backoff)
        self._client_id = client_id(site)
        self._accepting, self._committing = True, asyncio.Lock()
        self._intake: Intake | None = None
        self._leaving, self._left = False, asyncio.Event()
        self._hang_ups: deque[float] = deque(maxlen=_TAKEOVERS)

    async def run(self) -> None:
        will = aiomqtt.Will(self._publisher.status_topic, OFFLINE, qos=1, retain=True)
        while not self._leaving:
            beside = None
            try:
                async with self._broker.intake(self._client_id, will) as self._intake:
                    beside = self._publisher.connection
                    self.has_tried.set()
                    # Messages kept from the last connection arrive at once, so this starts first.
                    await until_first_ends(self._receive(self._intake), self._serve(self._intake))
            except aiomqtt.MqttError as error:
                self._intake = None
                self.subscribed.clear()
                self.has_tried.set()
                if (task := asyncio.current_task()) and task.cancelling():
                    return
                if not self._leaving:
                    await self._wait_after(error, beside)
        self._left.set()
        await asyncio.Future()

    async def stop_accepting(self) -> None:
        """Further messages stay unacknowledged, and so with the broker."""
        async with self._committing:
            self._accepting = False

    async def leave(self) -> None:
        """Takes in what is on its way at QoS 0, which no broker would send again."""
        await self.stop_accepting()
        self._leaving = True
        if self._intake:
            self._intake.take_leave()
            with suppress(TimeoutError):
                async with asyncio.timeout(_LEAVE_WITHIN_S):
                    await self._left.wait()

    async def _wait_after(self, error: aiomqtt.MqttError, beside: object) -> None:
        """A broker hangs up on one connection alone when another client takes over its id."""
        now = time.monotonic()
        if beside and beside is self._publisher.connection:
            self._hang_ups.append(now)
            if len(self._hang_ups) == _TAKEOVERS and now - self._hang_ups[0] < _TAKEOVERS_WITHIN_S:
                trouble = (
                    f"another client seems to use the id {self._client_id}, and to take readings "
                    "away; stop the second daemon, or give it another site.node"
                )
                await self._backoff.note(trouble, "client id", fault_after_s=0.0, retried=False)
                return await asyncio.sleep(_TAKEOVER_PAUSE_S)
        return await self._backoff.failed(f"{self._broker.url}: {error}")

    async def _serve(self, intake: Intake) -> None:
        await self._subscriptions.make(intake)
        await self._backoff.succeeded()
        self.subscribed.set()
        self.has_subscribed.set()
        await until_first_ends(self._subscriptions.pursue(intake), self._outlast_takeovers())

    async def _outlast_takeovers(self) -> None:
        await asyncio.sleep(_TAKEOVERS_WITHIN_S / 2)
        await self._backoff.mend("client id")
        await asyncio.Future()

    async def _receive(self, intake: Intake) -> None:
        is_wanted = self._subscriptions.is_wanted
        while True:
            batch = await intake.next_batch()
            async with self._committing:
                taken = batch if self._accepting else [each for each in batch if not each.packet_id]
                # A microsecond apart, so that readings timed by their arrival stay distinct.
                now, wanted = self._clock(), (each for each in taken if is_wanted(each.topic))
                await self._commit([journalled(m, now + n * 1e-6) for n, m in enumerate(wanted)])
                intake.acknowledge(taken)
            # A pause makes fewer, larger commits, unless the broker is waiting for us to go on.
            if len(batch) != _USUAL_WINDOW:
                await asyncio.sleep(_GATHER_S)
