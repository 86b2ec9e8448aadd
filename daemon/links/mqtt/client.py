"""aiomqtt's client, with what it lacks. Only this and `intake` reach into it."""

from collections.abc import Iterable
from typing import Self

import aiomqtt

from daemon.links.mqtt.publications import Publication


class Client(aiomqtt.Client):
    async def publish_all(self, publications: Iterable[Publication]) -> None:
        """In order, at QoS 1. A broker confirms in order too, so the last stands for them all."""
        *others, last = publications
        for each in others:
            self._client.publish(each.topic, each.payload, 1, each.retain)
        await self.publish(last.topic, last.payload, 1, last.retain)

    async def listen(self, *topics: str, qos: int = 1) -> None:
        """Subscribes, and fails if the broker's access list says no."""
        codes = await self.subscribe([(topic, qos) for topic in topics])
        for topic, code in zip(topics, codes, strict=True):
            if getattr(code, "is_failure", False):
                raise aiomqtt.MqttError(f"the broker refuses a subscription to {topic}")

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            # aiomqtt leaves the socket open when a broker accepts it and then says nothing.
            self._client._sock_close()
            raise
