"""What the daemon subscribes to. A subscription that is refused costs only its own sensors."""

import asyncio
from contextlib import suppress
from functools import lru_cache

import aiomqtt

from daemon.links.health import Health
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.client import HungUp
from daemon.links.mqtt.filters import without_overlaps
from daemon.links.mqtt.intake import Intake
from daemon.site.model import Site
from daemon.site.quantities import some_of
from daemon.site.topics import Topics, matches
from daemon.store.links import LinkMemory

_ASK_AGAIN_S = 60.0
_TOPICS_REMEMBERED = 10_000


def wanted_topics(site: Site) -> list[str]:
    """The main node hears all, so that a misspelt sensor shows; the others leave each other be."""
    topics = Topics(site.site.name)
    names = (f"{n}/#" for name, sensor in site.sensors.items() for n in sensor.names(name))
    data = map(topics.data, ["#"] if site.site.node == "main" else names)
    return [*data, topics.drill("#"), *site.foreign_topics]


async def find_refused(broker: Broker, filters: list[str]) -> list[str]:
    """On connections of its own, since some brokers refuse by hanging up. Raises MqttError."""
    if not filters:
        return []
    async with broker.listener() as client:
        with suppress(HungUp):
            return await client.refusals(filters, qos=0)
    if len(filters) == 1:
        async with broker.listener():  # so it was not the broker that went away
            return filters
    half = len(filters) // 2
    return await find_refused(broker, filters[:half]) + await find_refused(broker, filters[half:])


class Subscriptions:
    def __init__(self, site: Site, broker: Broker, memory: LinkMemory, health: Health) -> None:
        self._filters = without_overlaps(wanted_topics(site))
        self._widened = {f: members for f, members in self._filters.items() if f not in members}
        self._broker, self._memory, self._health = broker, memory, health
        self.is_wanted = lru_cache(_TOPICS_REMEMBERED)(self._is_wanted)
        self._refused: list[str] = []

    def _is_wanted(self, topic: str) -> bool:
        """False for what comes only because two filters were joined into a wider one."""
        joined = (members for f, members in self._widened.items() if matches(f, topic))
        return all(any(matches(each, topic) for each in members) for members in joined)

    async def make(self, intake: Intake) -> None:
        refused = await self._ask(intake, list(self._filters))
        narrower = [each for f in refused for each in self._filters[f] if each != f]
        self._refused = [f for f in refused if f not in self._widened]
        self._refused += await self._ask(intake, narrower)
        # The broker remembers a session's subscriptions, even those that the site file has dropped.
        if unwanted := await asyncio.to_thread(self._memory.subscribe, [*self._filters, *narrower]):
            await intake.unsubscribe(unwanted)
            await asyncio.to_thread(self._memory.unsubscribe, unwanted)
        await self._report()

    async def pursue(self, intake: Intake) -> None:
        """The broker's access list may be mended without the daemon's knowing."""
        while True:
            await asyncio.sleep(_ASK_AGAIN_S)
            self._refused = await self._ask(intake, self._refused)
            await self._report()

    async def _ask(self, intake: Intake, filters: list[str]) -> list[str]:
        """Returns those that are refused. Asking for one could spoil the session for good."""
        refused: list[str] = []
        with suppress(aiomqtt.MqttError):
            refused = await find_refused(self._broker, filters)
        allowed = [each for each in filters if each not in refused]
        return refused + (await intake.refusals(allowed) if allowed else [])

    async def _report(self) -> None:
        if self._refused:
            trouble = f"it refuses a subscription to {some_of(self._refused, 3)}"
            await self._health.note(trouble, "subscriptions", fault_after_s=0.0)
        else:
            await self._health.mend("subscriptions")
