"""What `check` can learn of a broker by trying it. Nothing is left behind."""

import secrets
from contextlib import suppress

import aiomqtt

from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.confirming import comes_back, publish_and_confirm
from daemon.links.mqtt.publications import Publication
from daemon.links.mqtt.receiving import client_id
from daemon.links.mqtt.subscribing import find_refused, wanted_topics
from daemon.site.model import Site
from daemon.site.quantities import some_of
from daemon.site.topics import Topics


async def probe(broker: Broker, site: Site, runs_here: bool) -> list[str]:
    """Returns warnings. Raises MqttError for what would stop readings or alarms."""
    topics, warnings = Topics(site.site.name), []
    if refused := await find_refused(broker, wanted_topics(site)):
        raise aiomqtt.MqttError(f"the broker refuses a subscription to {some_of(refused)}")
    # To subscribers, an empty payload is the removal of an alarm that never was.
    nothing = Publication(topics.alarm(f"check-{secrets.token_hex(4)}"), b"", retain=False)
    if await publish_and_confirm(broker, nothing) == "unconfirmed":
        warnings.append(
            f"what is published on {topics.alarm('+')} does not come back, so the broker's access "
            "list may be dropping alarms"
        )
    with suppress(aiomqtt.MqttError):  # the access list need not allow these
        status = await broker.retained(topics.status(site.site.node))
        if not runs_here and any(b'"online"' in each for each in status.values()):
            warnings.append(
                f"a daemon elsewhere is online with the client id {client_id(site)}, and two "
                "would split the readings; give this one another site.node"
            )
        warnings += await _find_quirks(broker, site, topics.under("check", secrets.token_hex(4)))
    return warnings


async def _find_quirks(broker: Broker, site: Site, under: str) -> list[str]:
    """RabbitMQ has both."""
    topic, warnings = f"{under}/a.b", []
    async with broker.client() as client:
        await client.listen(f"{under}/#", qos=0)
        try:
            await client.publish_all([Publication(topic, b"{}")])
            if (echo := await comes_back(client, b"{}")) is None:
                return []
            if not await broker.retained(f"{under}/#"):
                warnings.append(
                    "the broker gives no retained messages to a subscription with a wildcard, so "
                    "new subscribers miss open alarms, and a gateway that lost its data cannot "
                    "recall them; subscribe to each asset's topic by name"
                )
        finally:
            await client.publish_all([Publication(topic, b"")])
    levels = dict.fromkeys(level for each in site.foreign_topics for level in each.split("/"))
    names = [site.site.name, *site.assets, *site.listed, *levels]
    if echo.topic.value != topic and (dotted := [name for name in names if "." in name]):
        warnings.append(
            f"the broker turns the dots in {some_of(dotted, 3)} into slashes; the daemon reads "
            "them back, but other subscribers get the slashes"
        )
    return warnings
