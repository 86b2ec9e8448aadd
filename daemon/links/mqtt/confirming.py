"""Publish one message, and learn what the broker did with it.

Under MQTT 3.1.1 a broker acknowledges a message that its access list drops, so there the message
is read back. Under MQTT 5 the acknowledgement gives the reason.
"""

import asyncio
from contextlib import suppress
from typing import Literal

import aiomqtt

from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.client import Client
from daemon.links.mqtt.publications import Publication

Fate = Literal["passed on", "unheard", "unconfirmed"]
_NO_SUBSCRIBERS = 0x10
_READ_BACK_S = 2.0


async def publish_and_confirm(broker: Broker, publication: Publication) -> Fate:
    """Raises MqttError, also if the broker says that it refuses."""
    listens = False
    async with broker.publisher() as client:
        if client.gives_reasons:
            code = await client.send(publication.topic, publication.payload, publication.retain)
            return "unheard" if code.value == _NO_SUBSCRIBERS else "passed on"
        with suppress(aiomqtt.MqttError):
            await client.listen(publication.topic, qos=0)
            listens = True
        if listens:
            await client.publish_all([publication])
            return "passed on" if await comes_back(client, publication.payload) else "unconfirmed"
    # Some brokers hang up on a client that asks for what it may not read.
    async with broker.client() as client:
        await client.publish_all([publication])
    return "unconfirmed"


async def comes_back(client: Client, payload: bytes) -> aiomqtt.Message | None:
    with suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(_READ_BACK_S):
            async for message in client.messages:
                if message.payload == payload and not message.retain:
                    return message
    return None
