"""The daemon's MQTT link: one connection for sensors' messages, and one for events."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

import msgspec

from daemon.links.backoff import Backoff
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.proof import find_flaw
from daemon.links.mqtt.publications import MQTT, Publication
from daemon.links.mqtt.publishing import OFFLINE, Publisher
from daemon.links.mqtt.receiving import Receiver
from daemon.links.tasks import until_first_ends, woken
from daemon.monitor.inputs import Message
from daemon.monitor.monitor import HEARTBEAT_S
from daemon.monitor.plan import Plan
from daemon.site.model import Site
from daemon.store.store import Store
from sensors.times import rfc3339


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
        self.health = backoff = Backoff(MQTT, store.links.report, 5.0, site.mqtt.fault_after)
        self.publisher = Publisher(plan, site.site.node, broker, store, backoff)
        self.receiver = Receiver(site, broker, store, backoff, self.publisher, commit, clock)
        self.wake, self._clock = self.publisher.wake, clock

    async def run(self) -> None:
        await until_first_ends(self._converse(), self._prove())

    async def _converse(self) -> None:
        try:
            await until_first_ends(self.receiver.run(), self._publish(), self._beat())
        except (AttributeError, TypeError):
            if not await find_flaw():
                raise
            # A restart would mend nothing, and contacts and folders do not need these libraries.
            self.receiver.subscribed.clear()
            await asyncio.Future()

    async def _prove(self) -> None:
        """Beside the connections, so that it delays no alarm."""
        if flaw := await find_flaw():
            await self.health.note(flaw, "libraries", fault_after_s=0.0, retried=False)
        await asyncio.Future()

    async def _publish(self) -> None:
        await self.receiver.has_tried.wait()  # so that the last will stands before any status does
        await self.publisher.run()

    async def _beat(self) -> None:
        while True:
            await woken(self.receiver.has_subscribed, HEARTBEAT_S)
            online = msgspec.json.encode({"state": "online", "time": rfc3339(self._clock())})
            status = online if self.receiver.subscribed.is_set() else OFFLINE
            self.publisher.post(Publication(self.publisher.status_topic, status))
