"""The few MQTT packets that come by the thousand, as bytes. paho handles all the others."""

from collections.abc import Iterable

from daemon.links.mqtt.publications import Publication

NOT_MQTT = "the broker does not speak MQTT"
PUBLISH, QOS, RETAIN = 0x30, 0x06, 0x01
_QOS_1, _PUBACK = 0x02, 0x40


def bounds(stream: bytes | bytearray, start: int) -> tuple[int, int]:
    """Where the packet's body begins and ends; beyond the stream if its header is incomplete."""
    if start + 1 < len(stream) and (length := stream[start + 1]) < 0x80:
        return start + 2, start + 2 + length
    length = 0
    for index, byte in enumerate(stream[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return start + index + 2, start + index + 2 + length
    if len(stream) - start >= 5:
        raise ConnectionError(NOT_MQTT)
    end = max(start, len(stream)) + 1
    return end, end


def publish_packet(publication: Publication, packet_id: int, version_5: bool) -> bytes:
    """At QoS 1."""
    topic, no_properties = publication.topic.encode(), b"\0" * version_5
    body = len(topic).to_bytes(2) + topic + packet_id.to_bytes(2) + no_properties
    header, length = [PUBLISH | _QOS_1 | publication.retain], len(body) + len(publication.payload)
    while length >= 0x80:
        length, digit = divmod(length, 0x80)
        header.append(digit | 0x80)
    return bytes([*header, length]) + body + publication.payload


class Receipts:
    """Takes the broker's answers to some publications out of its stream."""

    def __init__(self) -> None:
        self._unfinished = bytearray()
        self.expect(())

    def expect(self, packet_ids: Iterable[int]) -> None:
        self.awaited = set(packet_ids)
        self.reasons: dict[int, int] = {}
        """By packet id. Before MQTT 5 they are all 0."""

    def feed(self, chunk: bytes) -> bytes:
        """Returns all other packets. Raises ConnectionError for what is not MQTT."""
        self._unfinished += chunk
        stream, start, others = self._unfinished, 0, bytearray()
        while True:
            body, end = bounds(stream, start)
            if end > len(stream):
                del stream[:start]
                return bytes(others)
            packet_id = int.from_bytes(stream[body : body + 2])
            if stream[start] == _PUBACK and end >= body + 2 and packet_id in self.awaited:
                self.awaited.remove(packet_id)
                self.reasons[packet_id] = stream[body + 2] if end > body + 2 else 0
            else:
                others += stream[start:end]
            start = end
