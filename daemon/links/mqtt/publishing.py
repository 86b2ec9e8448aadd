"""Events out, by a connection of their own: no backlog or trouble of the intake holds them up."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

import aiomqtt
import msgspec

from daemon.links.backoff import Backoff
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.client import Client
from daemon.links.mqtt.heartbeat import still_true
from daemon.links.mqtt.publications import MQTT, Publication, level_publications
from daemon.links.mqtt.retained import RetainedAlarms
from daemon.links.tasks import until_first_ends, woken
from daemon.monitor.events import AssetEvent
from daemon.monitor.plan import Plan
from daemon.site.quantities import some_of
from daemon.site.topics import Topics
from daemon.store.store import Store

OFFLINE = b'{"state":"offline"}'
_PUBLICATIONS_AT_ONCE = 100
# On a busy site, gathering forecasts for a moment makes fewer commits.
_BUSY_FROM, _GATHER_S = 5, 0.1
_RECALL_WITHIN_S, _REFUSED_AGAIN_S = 3.0, 10.0
_decode = msgspec.msgpack.Decoder(Publication).decode


class Publisher:
    def __init__(
        self,
        plan: Plan,
        node: str,
        broker: Broker,
        store: Store,
        backoff: Backoff,
    ) -> None:
        self.wake, self.hurry = asyncio.Event(), asyncio.Event()
        """The second is for alarms and levels."""
        self.connection: Client | None = None
        self.returning = False
        """It ends only to be made anew at once, so subscribers need not be told."""
        self.recall: Callable[[tuple[bytes, ...]], Awaitable[None]] | None = None
        """Called once, with this daemon's retained alarms that the store does not know."""
        self._broker, self._store, self._backoff = broker, store, backoff
        self._retained, self._topics = RetainedAlarms(plan, store), Topics(plan.site)
        self.status_topic = self._topics.status(node)
        self._posted: dict[str, Publication] = {}
        self._heartbeat: list[AssetEvent] = []
        self._heartbeat_is_due = False
        self._drained = asyncio.Event()
        self._refused: dict[str, Publication] = {}
        """By topic, the latest that the broker should retain, and has refused."""

    def post(self, publication: Publication) -> None:
        """For what is of this moment only, and so needs no place in the outbox."""
        self._posted[publication.topic] = publication
        self.wake.set()

    def beat(self, levels: list[AssetEvent]) -> None:
        self._heartbeat, self._heartbeat_is_due = levels, True
        self.wake.set()

    async def run(self) -> None:
        while True:
            try:
                async with self._broker.publisher() as self.connection:
                    await self._converse(self.connection)
            except aiomqtt.MqttError as error:
                self.connection = None
                if (task := asyncio.current_task()) and task.cancelling():
                    return
                await self._backoff.failed(f"{self._broker.url}: {error}", concern="publishing")

    async def _converse(self, client: Client) -> None:
        self._drained.clear()
        try:
            await until_first_ends(self._send(client), self._mend(), anext(client.messages))
        finally:
            # A tidy disconnection cancels the last will.
            if not self.returning:
                with suppress(aiomqtt.MqttError):
                    await client.publish(
                        self.status_topic, OFFLINE, qos=1, retain=True, timeout=1.0
                    )

    async def _send(self, client: Client) -> None:
        outbox, sent = self._store.outbox, 0
        await self._recall_retained()
        while True:
            ids, items = await asyncio.to_thread(outbox.next, MQTT, _PUBLICATIONS_AT_ONCE)
            if ids:
                await self._publish(client, publications := [*filter(None, map(_readable, items))])
                await asyncio.to_thread(self._settle, ids, publications)
            if self._heartbeat_is_due:
                await self._send_heartbeat(client)
            for each in map(self._posted.pop, list(self._posted)):
                if each.retain:
                    await self._publish(client, [each])
                else:  # a request to a node, which Sparkplug wants at QoS 0
                    await client.publish(each.topic, each.payload)
            await self._backoff.succeeded("publishing")
            sent += len(ids)
            if not ids:
                self._drained.set()
                await woken(self.wake, _REFUSED_AGAIN_S if self._refused else None)
                await woken(self.hurry, _GATHER_S if sent >= _BUSY_FROM else 0.0)
                await self._publish(client, list(self._refused.values()))
                sent = 0

    def _settle(self, ids: list[int], sent: list[Publication]) -> None:
        """After a power cut, levels and forecasts may as well be sent again."""
        alarms = self._topics.alarm("")
        with self._store.database.transaction(any(p.topic.startswith(alarms) for p in sent)):
            self._store.outbox.settle(ids)

    async def _send_heartbeat(self, client: Client) -> None:
        """The outbox may have sent a newer level meanwhile, which this must not overwrite."""
        levels, self._heartbeat_is_due = self._heartbeat, False
        stored = await asyncio.to_thread(self._store.history.standing, AssetEvent)
        await self._publish(client, level_publications(self._topics, still_true(levels, stored)))

    async def _publish(self, client: Client, publications: list[Publication]) -> None:
        """What is refused holds up nothing else, and is tried again."""
        for each, code in zip(publications, await client.publish_all(publications), strict=True):
            self._refused.pop(each.topic, None)
            if code.is_failure and each.retain:
                self._refused[each.topic] = each
        if kinds := sorted({topic.split("/")[2] for topic in self._refused}):
            topics = some_of([self._topics.under(kind, "#") for kind in kinds])
            await self._backoff.note(f"it refuses to publish on {topics}", "access", 0.0)
        else:
            await self._backoff.mend("access")

    async def _recall_retained(self) -> None:
        """Before anything is sent. A gateway that could write nothing has only this to go by."""
        if self.recall:
            retained: dict[str, bytes] = {}
            with suppress(TimeoutError):  # new alarms must not wait for this
                async with asyncio.timeout(_RECALL_WITHIN_S):
                    retained = await self._retained_alarms()
            if unknown := await asyncio.to_thread(self._retained.unknown, retained):
                await self.recall(unknown)
            self.recall = None

    async def _mend(self) -> None:
        """A restarted broker may have forgotten alarms, or remember cleared ones."""
        await self._drained.wait()
        published = await asyncio.to_thread(self._retained.published)
        retained = await self._retained_alarms()
        await asyncio.to_thread(self._retained.mend, published, retained, self._heartbeat)
        self.wake.set()
        await asyncio.Future()

    async def _retained_alarms(self) -> dict[str, bytes]:
        """None, if the daemon may not read them: it can still publish."""
        with suppress(aiomqtt.MqttError):
            return await self._broker.retained(self._topics.alarm("+"))
        return {}


def _readable(item: bytes) -> Publication | None:
    """A damaged one is left out, and what is retained is mended at the next connection."""
    with suppress(ValueError):
        publication: Publication = _decode(item)
        if (topic := publication.topic).isprintable() and "+" not in topic and "#" not in topic:
            return publication
    return None
