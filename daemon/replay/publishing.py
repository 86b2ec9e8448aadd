"""Send a recording to the broker as its sensors would have."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import aiomqtt

from daemon.errors import OperationError
from daemon.links.mqtt.broker import Broker
from daemon.replay.recording import Item, Recording
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile
from daemon.site.topics import Topics
from sensors.payloads import native
from sensors.readings import Packet, Sample

# Readings that are due together travel together: a broker drops what overflows a client's queue.
_READINGS_AT_ONCE, _DUE_TOGETHER_S = 200, 0.02


async def publish_recording(
    site_file: SiteFile,
    recording: Recording,
    shift: float,
    speed: float,
    live: bool,
    advance: Callable[[int], None],
) -> int:
    broker, topics = Broker(site_file), Topics(site_file.site.site.name)
    topic_of = topics.data if live else topics.drill
    in_step = _needs_the_order_of_time(site_file)
    first, began, count = recording.first_time + shift, time.monotonic(), 0
    try:
        async with broker.publisher() as client:
            if not live:
                await client.send(topics.drill(next(iter(recording.sensors))), b"")
            for batch in _batches(recording.items(shift), _DUE_TOGETHER_S * speed):
                await asyncio.sleep(began + (batch[0][0] - first) / speed - time.monotonic())
                for part in [[item] for item in batch] if in_step else [batch]:
                    for sensor, payload in payloads(part):
                        await client.send(topic_of(sensor), payload)
                count += len(batch)
                advance(len(batch))
    except aiomqtt.MqttError as error:
        raise OperationError(f"{broker.url}: {error}, after {count:,} readings") from None
    return count


def _needs_the_order_of_time(site_file: SiteFile) -> bool:
    """A drill has no store, from which to judge again what came sensor by sensor."""
    plan = load_plan(site_file)
    joint = any(rule.condition.needs_several for rule in plan.rules)
    return joint or any(plan.dependants.values())


def _batches(items: Iterable[Item], span: float) -> Iterator[list[Item]]:
    batch: list[Item] = []
    for item in items:
        if len(batch) == _READINGS_AT_ONCE or (batch and item[0] - batch[0][0] > span):
            yield batch
            batch = []
        batch.append(item)
    if batch:
        yield batch


def payloads(batch: Iterable[Item]) -> Iterator[tuple[str, bytes]]:
    samples: defaultdict[str, list[Sample]] = defaultdict(list)
    for _, sensor, content in batch:
        if isinstance(content, Packet):
            yield sensor, native.encode_frame(content)
        else:
            samples[sensor].append(content)
    for sensor, own in samples.items():
        yield sensor, native.encode_samples(own)
