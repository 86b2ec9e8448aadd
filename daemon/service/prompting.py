"""Ask nodes to report, where their wire format has a way to: Sparkplug's rebirth."""

import asyncio
import math
import time

from daemon.links.mqtt.link import MqttLink
from daemon.links.mqtt.publications import Publication
from daemon.service.monitor_access import MonitorAccess
from sensors.payloads.mapping import Request

_EVERY_S = 0.5


async def prompt_nodes(access: MonitorAccess, mqtt: MqttLink) -> None:
    def wanted() -> list[Request]:
        engine = access.failover.engine
        if engine.monitor is None or engine.is_catching_up:
            return []
        return engine.monitor.decoder.requests(access.clock())

    asked_at, wanted_before = dict[str, float](), set[str]()
    while True:
        await asyncio.sleep(_EVERY_S)
        requests = await access.on_thread(wanted) if mqtt.receiver.subscribed.is_set() else []
        for topic, payload, again_after_s in requests:
            # Not at first sight: a node that is in the middle of its births needs no asking.
            now = time.monotonic()
            if topic in wanted_before and now - asked_at.get(topic, -math.inf) >= again_after_s:
                asked_at[topic] = now
                mqtt.publisher.post(Publication(topic, payload, retain=False))
        wanted_before = {request.topic for request in requests}
