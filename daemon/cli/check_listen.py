"""Show what arrives at the broker, and how the site file understands it."""

import asyncio
import time
from contextlib import suppress

import aiomqtt

from daemon.cli.console import err, out
from daemon.errors import OperationError
from daemon.links.mqtt.broker import Broker
from daemon.links.mqtt.filters import without_overlaps
from daemon.links.mqtt.receiving import journalled
from daemon.links.mqtt.subscribing import wanted_topics
from daemon.monitor.decoding import UNMAPPED, Decoder, Delivery
from daemon.monitor.inputs import Message
from daemon.monitor.plan import Plan
from daemon.site.loading import SiteFile
from daemon.site.topics import Topics
from daemon.wording import Wording, counted, printable
from sensors.readings import Packet

_SHOWN_BYTES, _SHOWN_READINGS = 200, 8


async def listen(site_file: SiteFile, plan: Plan, seconds: float | None) -> None:
    broker, topics, decoder = Broker(site_file), Topics(plan.site), Decoder(plan)
    try:
        async with broker.listener() as client:
            if await client.refusals(["#"], qos=0):
                err.print("The broker does not show all topics; listening to the site's own.")
                await client.listen(*without_overlaps(wanted_topics(site_file.site)), qos=0)
            err.print("Listening; Ctrl-C ends it.")
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while True:
                        for arrival in await client.next_batch():
                            is_own = arrival.topic.startswith(topics.under(""))
                            if arrival.topic.startswith(topics.data("")) or not is_own:
                                _explain(journalled(arrival, time.time()), decoder, plan)
    except aiomqtt.MqttError as error:
        raise OperationError(f"{broker.url}: {error}") from None


def _explain(message: Message, decoder: Decoder, plan: Plan) -> None:
    wording = Wording(zone=plan.zone)
    deliveries, levels, reject = decoder.decode(message)
    out.print(printable(message.topic), style="bold")
    for delivery in deliveries[:_SHOWN_READINGS]:
        out.print(f"  {_content(delivery)} at {wording.time(delivery.content.time)}")
    if len(deliveries) > _SHOWN_READINGS:
        out.print(f"  and {len(deliveries) - _SHOWN_READINGS} more")
    for level in levels:
        out.print(f"  {wording.event(level)}")
    if reject:
        verdict = "unmapped" if reject.reason == UNMAPPED else f"rejected: {reject.reason}"
        out.print(printable(f"  {verdict}"), style="yellow")
        out.print(printable(f"  {message.payload[:_SHOWN_BYTES].decode(errors='replace')}"))


def _content(delivery: Delivery) -> str:
    if isinstance(delivery.content, Packet):
        return f"{delivery.sensor}: {counted(len(delivery.content.samples), 'sample')}"
    return f"{delivery.sensor} = {delivery.content.value:g}"
