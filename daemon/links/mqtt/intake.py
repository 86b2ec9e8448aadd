"""Receive sensor messages in bulk, and acknowledge them only when told to.

paho spends more on one incoming message than the monitor does, and aiomqtt acknowledges before
the commit. So publications are lifted out of the byte stream here, and paho sees all the rest.
"""

import socket
from collections.abc import Iterable
from typing import Any, cast

import aiomqtt
from msgspec import Struct

from daemon.links.mqtt.client import READ_BYTES, Client
from daemon.links.mqtt.wire import NOT_MQTT, PUBLISH, QOS, RETAIN, bounds
from sensors.payloads.values import MAX_PAYLOAD_BYTES

_QUEUED_READS = 4
_DISCONNECT = b"\xe0\x00"
_LONGEST_BODY_BYTES = 2 + 0xFFFF + 2 + MAX_PAYLOAD_BYTES  # with the longest topic and a packet id
_KEPT_OF_OVERSIZED_BYTES = 4096


class Arrival(Struct, frozen=True, gc=False):
    topic: str
    payload: bytes
    retained: bool
    packet_id: bytes
    """Empty at QoS 0."""
    oversize: int | None = None
    """The true size of a payload over the limit, of which only the start is kept."""


class Splitter:
    """Cuts an MQTT 3.1.1 stream into publications and all other packets.

    It never holds much more than the largest payload. Raises ConnectionError for what is not MQTT.
    """

    def __init__(self) -> None:
        self._unfinished = bytearray()
        self._awaited = self._to_discard = 0

    def feed(self, chunk: bytes) -> tuple[list[Arrival], bytes]:
        discarded = min(self._to_discard, len(chunk))
        self._to_discard -= discarded
        self._unfinished += chunk[discarded:]
        if len(self._unfinished) < self._awaited:
            return [], b""
        stream, start = bytes(self._unfinished), 0
        arrivals, others = list[Arrival](), list[bytes]()
        while True:
            body, end = bounds(stream, start)
            needed = min(end, body + _LONGEST_BODY_BYTES)
            if needed < end and stream[start] & 0xF0 != PUBLISH:
                raise ConnectionError(NOT_MQTT)
            if needed > len(stream):
                self._unfinished, self._awaited = bytearray(stream[start:]), needed - start
                self._to_discard += max(0, start - len(stream))
                return arrivals, b"".join(others)
            if stream[start] & 0xF0 == PUBLISH:
                arrivals.append(_publication(stream, stream[start], body, end))
            else:
                others.append(stream[start:end])
            start = end


def _publication(stream: bytes, flags: int, body: int, end: int) -> Arrival:
    after_topic = body + 2 + int.from_bytes(stream[body : body + 2])
    payload = after_topic + (2 if flags & QOS else 0)
    if payload > end:
        raise ConnectionError(NOT_MQTT)
    oversize = end - payload if end - payload > MAX_PAYLOAD_BYTES else None
    return Arrival(
        stream[body + 2 : after_topic].decode(errors="replace"),
        stream[payload : payload + _KEPT_OF_OVERSIZED_BYTES if oversize else end],
        bool(flags & RETAIN),
        stream[after_topic:payload],
        oversize,
    )


class Intake(Client):
    """Good for one connection: an acknowledgement sent on a later one would delete whichever new
    message has taken over its packet id."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._splitter = Splitter()

    def _sift(self, chunk: bytes) -> bytes:
        arrivals, others = self._splitter.feed(chunk)
        if arrivals:
            # aiomqtt's queue carries lists of them, because its waiting notices a lost broker.
            self._queue.put_nowait(cast(Any, arrivals))
        return others

    def _is_full(self) -> bool:
        # With a backlog Mosquitto overruns its own in-flight window, so the reading must stop here.
        return self._queue.qsize() >= _QUEUED_READS

    async def next_batch(self) -> list[Arrival]:
        """Waits for a message, and adds those that are already here."""
        self._wake_at(1)
        reads: list[aiomqtt.Message] = [await anext(self.messages)]
        self._wake_at(READ_BYTES)
        reads += [self._queue.get_nowait() for _ in range(self._queue.qsize())]
        return [arrival for read in cast(list[list[Arrival]], reads) for arrival in read]

    def _wake_at(self, waiting_bytes: int) -> None:
        """Until the next batch is wanted, the event loop need not wake for every message."""
        if connection := cast(socket.socket | None, self._client.socket()):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, waiting_bytes)

    def acknowledge(self, arrivals: Iterable[Arrival]) -> None:
        """In one write. Subscriptions are at QoS 1, so nothing arrives at QoS 2."""
        if acks := b"".join([b"\x40\x02" + each.packet_id for each in arrivals if each.packet_id]):
            self._write(acks)

    def take_leave(self) -> None:
        """Disconnects, but reads on until the broker hangs up, which paho's own way does not."""
        self._write(_DISCONNECT)
