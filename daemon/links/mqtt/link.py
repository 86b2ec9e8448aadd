"""The daemon's MQTT link: sensor messages in, acknowledged once durable; events out."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

import aiomqtt
import msgspec

from daemon.links.backoff import Backoff
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.client import Client
from daemon.links.mqtt.intake import Arrival, Intake
from daemon.links.mqtt.publications import MQTT, Publication
from daemon.links.mqtt.retained import RetainedAlarms
from daemon.links.tasks import until_first_ends, woken
from daemon.monitor.inputs import Message
from daemon.monitor.monitor import HEARTBEAT_S
from daemon.monitor.plan import Plan
from daemon.site.model import Site
from daemon.site.topics import Topics
from daemon.store.store import Store
from sensors.times import rfc3339

_GATHER_S, _USUAL_WINDOW = 0.02, 20
_PUBLICATIONS_AT_ONCE = 100
_RECALL_WITHIN_S = 3.0
_OFFLINE = b'{"state":"offline"}'
_decode = msgspec.msgpack.Decoder(Publication).decode


class MqttLink:
    name = MQTT

    def __init__(
        self,
        plan: Plan,
        site: Site,
        broker: Broker,
        store: Store,
        commit: Callable[[Sequence[Message]], Awaitable[object]],
        clock: Callable[[], float],
    ) -> None:
        self.wake = asyncio.Event()
        self.subscribed = asyncio.Event()
        self._accepting, self._committing = True, asyncio.Lock()
        self.returning = False
        """The link ends only to be made anew at once, so subscribers need not be told."""
        self.recall: Callable[[tuple[bytes, ...]], Awaitable[None]] | None = None
        """Called once, with this daemon's retained alarms that the store does not know."""
        self._retained = RetainedAlarms(plan, store)
        self._broker, self._store, self._commit, self._clock = broker, store, commit, clock
        self._topics = Topics(site.site.name)
        self._wanted = [*_data_topics(site), self._topics.drill("#"), *site.foreign_topics]
        self._status = self._topics.status(site.site.node)
        self._session = f"brinkwatch/{site.site.name}/{site.site.node}"
        self._backoff = Backoff(MQTT, store.links.report, longest_s=5.0)
        self._drained = asyncio.Event()

    async def run(self) -> None:
        will = aiomqtt.Will(self._status, _OFFLINE, qos=1, retain=True)
        while True:
            # Alarms leave by a connection of their own, so that they never wait behind a backlog.
            intake, outlet = self._broker.intake(self._session, will), self._broker.client()
            try:
                async with outlet, intake:
                    await self._converse(intake, outlet)
            except aiomqtt.MqttError as error:
                self.subscribed.clear()
                if (task := asyncio.current_task()) and task.cancelling():
                    return
                await self._backoff.failed(f"{self._broker.url}: {error}")

    async def stop_accepting(self) -> None:
        """Further messages stay unacknowledged, and so with the broker."""
        async with self._committing:
            self._accepting = False

    async def _converse(self, intake: Intake, outlet: Client) -> None:
        self._drained.clear()
        try:
            # Messages kept from the last connection arrive at once, so receiving starts first.
            await until_first_ends(
                self._receive(intake), self._serve(intake, outlet), anext(outlet.messages)
            )
        finally:
            # A tidy disconnection cancels the last will.
            if not self.returning:
                with suppress(aiomqtt.MqttError):
                    await outlet.publish(self._status, _OFFLINE, qos=1, retain=True, timeout=1.0)

    async def _serve(self, intake: Intake, outlet: Client) -> None:
        await intake.listen(*self._wanted)
        # The broker remembers a session's subscriptions, even those that the site file has dropped.
        if unwanted := await asyncio.to_thread(self._store.links.subscribe, self._wanted):
            await intake.unsubscribe(unwanted)
            await asyncio.to_thread(self._store.links.unsubscribe, unwanted)
        await self._backoff.succeeded()
        self.subscribed.set()
        await until_first_ends(self._send(outlet), self._beat(outlet), self._mend_retained())

    async def _receive(self, client: Intake) -> None:
        while True:
            batch = await client.next_batch()
            async with self._committing:
                if self._accepting:
                    # A microsecond apart, so that readings timed by their arrival stay distinct.
                    now = self._clock()
                    await self._commit([journalled(m, now + n * 1e-6) for n, m in enumerate(batch)])
                    client.acknowledge(batch)
            # A pause makes fewer, larger commits, unless the broker is waiting for us to go on.
            if len(batch) != _USUAL_WINDOW:
                await asyncio.sleep(_GATHER_S)

    async def _send(self, client: Client) -> None:
        outbox = self._store.outbox
        await self._recall_retained()
        while True:
            ids, items = await asyncio.to_thread(outbox.next, MQTT, _PUBLICATIONS_AT_ONCE)
            if not ids:
                self._drained.set()
                await woken(self.wake)
                continue
            if publications := [*filter(None, map(_readable, items))]:
                await client.publish_all(publications)
            await asyncio.to_thread(outbox.settle, ids)

    async def _beat(self, client: Client) -> None:
        while True:
            status = {"state": "online", "time": rfc3339(self._clock())}
            await client.publish(self._status, msgspec.json.encode(status), qos=1, retain=True)
            await asyncio.sleep(HEARTBEAT_S)

    async def _recall_retained(self) -> None:
        """Before anything is sent. A gateway that could write nothing has only this to go by."""
        if self.recall:
            retained: dict[str, bytes] = {}
            with suppress(aiomqtt.MqttError, TimeoutError):  # new alarms must not wait for this
                async with asyncio.timeout(_RECALL_WITHIN_S):
                    retained = await self._broker.retained(self._topics.alarm("+"))
            if unknown := await asyncio.to_thread(self._retained.unknown, retained):
                await self.recall(unknown)
            self.recall = None

    async def _mend_retained(self) -> None:
        """A restarted broker may have forgotten alarms, or remember cleared ones."""
        await self._drained.wait()
        published = await asyncio.to_thread(self._retained.published)
        retained = await self._broker.retained(self._topics.alarm("+"))
        await asyncio.to_thread(self._retained.mend, published, retained)
        self.wake.set()
        await asyncio.Future()


def _data_topics(site: Site) -> list[str]:
    """The main node hears all, so that a misspelt sensor shows; the others leave each other be."""
    topics = Topics(site.site.name)
    if site.site.node == "main":
        return [topics.data("#")]
    return [
        topics.data(f"{n}/#") for name, sensor in site.sensors.items() for n in sensor.names(name)
    ]


def _readable(item: bytes) -> Publication | None:
    """A damaged one is left out, and what is retained is mended at the next connection."""
    with suppress(ValueError):
        publication: Publication = _decode(item)
        if publication.topic.isprintable() and not set(publication.topic) & set("+#"):
            return publication
    return None


def journalled(arrival: Arrival, at: float) -> Message:
    return Message(at, arrival.topic, arrival.payload, arrival.oversize, arrival.retained)
