"""From a message's topic and bytes to the sensors that it feeds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

from msgspec import Struct

from daemon.monitor.events import HealthEvent, Reject
from daemon.monitor.inputs import Message
from daemon.monitor.parts import Part, basis
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer, ScalarSensor
from daemon.site.sources import Source
from daemon.site.topics import Topics, matches, with_dots
from sensors.payloads import native
from sensors.payloads.mapping import Envelope, Extract, Mapping, Request, WireFormat
from sensors.payloads.values import MAX_PAYLOAD_BYTES, PayloadError
from sensors.readings import Packet, Sample
from sensors.times import rfc3339

UNMAPPED = "the site file has no sensor for this topic"

_read_native = partial(native.decode, mapping=Mapping())
_TOPICS_REMEMBERED = 10_000


class Delivery(NamedTuple):
    sensor: str
    content: Sample | Packet
    node: str | None = None


class Decoded(NamedTuple):
    deliveries: list[Delivery]
    levels: list[HealthEvent]
    reject: Reject | None


class _Route(NamedTuple):
    sensor: str
    read: Callable[[Envelope], Extract | Packet]
    node: str | None = None


class _Memory:
    """What a wire format keeps for one sensor."""

    def __init__(self, state: Struct, wire_format: WireFormat, mapping: Mapping) -> None:
        self.state, self.wire_format, self.mapping = state, wire_format, mapping


class Decoder:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.parts: list[Part] = []
        self._exact: dict[str, list[_Route]] = {}
        self._filters: dict[str, list[_Route]] = {}
        self._memories: dict[str, _Memory] = {}
        self._routes_of = lru_cache(_TOPICS_REMEMBERED)(self._find_routes)
        self.native_sensor = lru_cache(_TOPICS_REMEMBERED)(self._find_native_sensor)
        topics = Topics(plan.site)
        for name, sensor in plan.sensors.items():
            if isinstance(sensor, Accelerometer):
                for known_as, node in product(sensor.names(name), (None, *sensor.nodes)):
                    read = partial(_read_packet, channels=len(sensor.columns_of(node)))
                    self._add(topics.data(known_as, node), _Route(name, read, node))
            elif sensor.components:
                for topic, (index, axis) in product(
                    map(topics.data, sensor.names(name)), enumerate(sensor.inputs)
                ):
                    one = partial(native.decode_component, index=index, count=len(sensor.inputs))
                    self._add(topic, _Route(axis, one))
            elif not sensor.derive:
                self._add_scalar(name, sensor, topics)
        self._dotted = [topic for topic in (*self._exact, *self._filters) if "." in topic]

    def _add_scalar(self, name: str, sensor: ScalarSensor, topics: Topics) -> None:
        for topic in map(topics.data, sensor.names(name)):
            if not sensor.source or sensor.source.topic != topic:
                self._add(topic, _Route(name, _read_native))
        if sensor.source:
            self._add_source(name, sensor.source, sensor.incoming_unit)

    def _add_source(self, name: str, source: Source, unit: str | None) -> None:
        mapping, decode = source.mapping(unit, self._plan.zone), source.wire_format.decode
        silent_after_s = self._plan.sensors[name].silent_after
        mapping = replace(mapping, topic=source.topic, silent_after_s=silent_after_s)
        route = _Route(name, lambda envelope: decode(envelope, mapping))
        if kind := source.wire_format.memory:
            memory = self._memories[name] = _Memory(kind(), source.wire_format, mapping)
            route = _Route(name, lambda envelope: decode(envelope, mapping, memory.state))
            settings = basis(source.format, source.topic)
            self.parts.append(Part(("sensor", name, "source"), memory, kind, basis=settings))
        for topic in source.topics:
            self._add(topic, route)

    def _add(self, topic: str, route: _Route) -> None:
        routes = self._filters if set(topic) & set("+#") else self._exact
        routes.setdefault(topic, []).append(route)

    def _find_routes(self, topic: str) -> tuple[str, list[_Route]]:
        """With the topic as it was published: RabbitMQ delivers its dots as slashes."""
        if routes := self._routes_to(topic):
            return topic, routes
        for pattern in self._dotted:
            if restored := with_dots(pattern, topic):
                return restored, self._routes_to(restored)
        return topic, []

    def _find_native_sensor(self, topic: str) -> str | None:
        """The sensor, if the topic feeds no other and no wire format keeps a memory for it."""
        match self._routes_of(topic)[1]:
            case [route] if route.read is _read_native and route.sensor not in self._memories:
                return route.sensor
        return None

    def _routes_to(self, topic: str) -> list[_Route]:
        wild = [routes for pattern, routes in self._filters.items() if matches(pattern, topic)]
        return [route for routes in (self._exact.get(topic, []), *wild) for route in routes]

    def offline(self, topic: str) -> Iterator[tuple[str, str | None]]:
        """After a message: each sensor of its topic, and why it is known to be gone, if it is."""
        for route in self._routes_of(topic)[1]:
            memory = self._memories.get(route.sensor)
            yield route.sensor, memory.wire_format.offline(memory.state) if memory else None

    def requests(self, now: float) -> list[Request]:
        asked = (m.wire_format.request(m.mapping, m.state, now) for m in self._memories.values())
        return [request for request in asked if request]

    def decode(self, message: Message, limit: Callable[[float], float] | None = None) -> Decoded:
        """`limit` hears the newest time in the message, and gives the latest that is believed."""
        topic, routes = self._routes_of(message.topic)
        if not routes:
            return _rejected(message, None, UNMAPPED)
        if message.oversize:
            reason = f"{message.oversize:,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}"
            return _rejected(message, routes[0].sensor if len(routes) == 1 else None, reason)
        deliveries, levels, problems, expected = self._gather(message, topic, routes)
        latest_time = message.at + self._plan.future_tolerance_s
        if limit and deliveries:
            latest_time = limit(max([delivery.content.time for delivery in deliveries]))
        for name, content, _ in deliveries:
            if content.time > latest_time:
                problems.append((name, f"time {rfc3339(content.time)} is in the future"))
        if problems or len(deliveries) > 1:
            # Store-and-forward nodes often send their newest reading first.
            deliveries = [each for each in deliveries if each.content.time <= latest_time]
            deliveries.sort(key=lambda each: (each.content.time, self._plan.rank(each.sensor)))
        if problems:
            (name, reason), total = problems[0], len(problems) + len(deliveries)
            reason += f" ({len(problems)} of {total} readings)" if deliveries else ""
            return Decoded(deliveries, levels, Reject(message.at, message.topic, name, reason))
        if not (deliveries or expected):
            return _rejected(message, None, "it holds no reading for any sensor of this topic")
        return Decoded(deliveries, levels, None)

    def _gather(
        self, message: Message, topic: str, routes: list[_Route]
    ) -> tuple[list[Delivery], list[HealthEvent], list[tuple[str, str]], bool]:
        envelope = Envelope(topic, message.payload, message.at, message.retained)
        deliveries, levels, problems, expected = [], [], [], False
        for name, read, node in routes:
            try:
                found = read(envelope)
            except PayloadError as error:
                problems.append((name, str(error)))
                continue
            if isinstance(found, Packet):
                deliveries.append(Delivery(name, found, node))
                continue
            deliveries += [Delivery(name, sample) for sample in found.samples]
            problems += [(name, problem) for problem in found.problems]
            expected |= found.expected or found.battery is not None
            if (found.battery, found.signal, found.snr) != (None, None, None):
                asset = self._plan.asset_of(name)
                levels.append(
                    HealthEvent(message.at, asset, name, found.battery, found.signal, found.snr)
                )
        return deliveries, levels, problems, expected


def _read_packet(envelope: Envelope, channels: int) -> Packet:
    return native.decode_packet(envelope.payload, channels)


def _rejected(message: Message, sensor: str | None, reason: str) -> Decoded:
    return Decoded([], [], Reject(message.at, message.topic, sensor, reason))
