"""From a message's topic and bytes to the sensors that it feeds."""

from typing import Any, NamedTuple

from daemon.monitor.events import Reject
from daemon.monitor.inputs import Message
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer
from daemon.site.topics import Topics
from sensors.payloads import native
from sensors.payloads.values import MAX_PAYLOAD_BYTES, PayloadError
from sensors.readings import Packet, Sample
from sensors.times import rfc3339


class Delivery(NamedTuple):
    sensor: str
    content: Sample | Packet
    node: str | None = None


class Decoded(NamedTuple):
    deliveries: list[Delivery]
    reject: Reject | None


class Decoder:
    settings = ()

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        topics = Topics(plan.site)
        self._routes: dict[str, tuple[str, str | None]] = {}
        for name, sensor in plan.sensors.items():
            self._routes[topics.data(name)] = (name, None)
            for node in sensor.nodes if isinstance(sensor, Accelerometer) else ():
                self._routes[f"{topics.data(name)}/{node}"] = (name, node)

    def decode(self, message: Message) -> Decoded:
        name, node = self._routes.get(message.topic, (None, None))
        try:
            if name is None:
                raise PayloadError("the site file has no sensor for this topic")
            entries = self._entries(message, name, node)
        except PayloadError as error:
            return Decoded([], Reject(message.at, message.topic, name, str(error)))
        deliveries, problems = [], []
        for entry in entries:
            if isinstance(entry, PayloadError):
                problems.append(str(entry))
            elif entry.time > message.at + self._plan.future_tolerance_s:
                problems.append(f"time {rfc3339(entry.time)} is in the future; check both clocks")
            else:
                deliveries.append(Delivery(name, entry, node))
        # Store-and-forward nodes often send their newest reading first.
        deliveries.sort(key=lambda delivery: delivery.content.time)
        if not problems:
            return Decoded(deliveries, None)
        share = f" ({len(problems)} of {len(entries)} readings)" if len(entries) > 1 else ""
        return Decoded(deliveries, Reject(message.at, message.topic, name, problems[0] + share))

    def _entries(
        self, message: Message, name: str, node: str | None
    ) -> list[Sample | PayloadError] | list[Packet]:
        if message.oversize:
            raise PayloadError(f"{message.oversize:,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")
        sensor = self._plan.sensors[name]
        if isinstance(sensor, Accelerometer):
            return [native.decode_packet(message.payload, len(sensor.columns_of(node)))]
        return native.decode_samples(message.payload)

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, snapshot: dict[str, Any]) -> None:
        pass
