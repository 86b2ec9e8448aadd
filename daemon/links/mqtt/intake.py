"""Receive sensor messages in bulk, and acknowledge them only when told to.

paho spends more on one incoming message than the monitor does, and aiomqtt acknowledges before
the commit. So publications are lifted out of the byte stream here, and paho sees all the rest.
"""

import socket
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, cast

import aiomqtt
from paho.mqtt.enums import MessageType

from daemon.links.mqtt.client import Client
from sensors.payloads.values import MAX_PAYLOAD_BYTES

# More than a TLS record holds, so that none stays half-read where select cannot see it.
_READ_BYTES = 1 << 16
_QUEUED_READS = 4
_PUBLISH, _QOS, _RETAIN = 0x30, 0x06, 0x01
_DISCONNECT = b"\xe0\x00"
_LONGEST_BODY_BYTES = 2 + 0xFFFF + 2 + MAX_PAYLOAD_BYTES  # with the longest topic and a packet id
_KEPT_OF_OVERSIZED_BYTES = 4096
_NOT_MQTT = "the broker does not speak MQTT"


class Arrival(NamedTuple):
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
            body, end = _bounds(stream, start)
            needed = min(end, body + _LONGEST_BODY_BYTES)
            if needed < end and stream[start] & 0xF0 != _PUBLISH:
                raise ConnectionError(_NOT_MQTT)
            if needed > len(stream):
                self._unfinished, self._awaited = bytearray(stream[start:]), needed - start
                self._to_discard += max(0, start - len(stream))
                return arrivals, b"".join(others)
            if stream[start] & 0xF0 == _PUBLISH:
                arrivals.append(_publication(stream, stream[start], body, end))
            else:
                others.append(stream[start:end])
            start = end


def _publication(stream: bytes, flags: int, body: int, end: int) -> Arrival:
    after_topic = body + 2 + int.from_bytes(stream[body : body + 2])
    payload = after_topic + (2 if flags & _QOS else 0)
    if payload > end:
        raise ConnectionError(_NOT_MQTT)
    oversize = end - payload if end - payload > MAX_PAYLOAD_BYTES else None
    return Arrival(
        stream[body + 2 : after_topic].decode(errors="replace"),
        stream[payload : payload + _KEPT_OF_OVERSIZED_BYTES if oversize else end],
        bool(flags & _RETAIN),
        stream[after_topic:payload],
        oversize,
    )


def _bounds(stream: bytes, start: int) -> tuple[int, int]:
    """Where the packet's body begins and ends; beyond the stream if its header is incomplete."""
    length = 0
    for index, byte in enumerate(stream[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return start + index + 2, start + index + 2 + length
    if len(stream) - start >= 5:
        raise ConnectionError(_NOT_MQTT)
    end = max(start, len(stream)) + 1
    return end, end


class _SplittingSocket:
    def __init__(
        self,
        raw: socket.socket,
        deliver: Callable[[list[Arrival]], None],
        is_full: Callable[[], bool],
    ) -> None:
        self._raw, self._deliver, self._is_full = raw, deliver, is_full
        self._splitter, self._for_paho = Splitter(), b""

    def recv(self, size: int) -> bytes:
        # With a backlog Mosquitto overruns its own in-flight window, so the reading must stop here.
        if not self._for_paho and not self._is_full():
            if not (chunk := self._raw.recv(_READ_BYTES)):
                return b""
            arrivals, self._for_paho = self._splitter.feed(chunk)
            if arrivals:
                self._deliver(arrivals)
        if not self._for_paho:
            raise BlockingIOError
        taken, self._for_paho = self._for_paho[:size], self._for_paho[size:]
        return taken

    def pending(self) -> int:
        """aiomqtt reads on while this is positive, as it does for TLS."""
        return len(self._for_paho)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)


class Intake(Client):
    """Good for one connection: an acknowledgement sent on a later one would delete whichever new
    message has taken over its packet id."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # aiomqtt's queue carries lists of arrivals here, because its waiting notices a lost broker.
        queue = cast(Any, self._queue)
        connect = self._client._create_socket

        def connect_and_split() -> Any:
            raw = cast(socket.socket, connect())
            # aiomqtt applies its socket options only to a socket that is not wrapped.
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return _SplittingSocket(raw, queue.put_nowait, lambda: queue.qsize() >= _QUEUED_READS)

        cast(Any, self._client)._create_socket = connect_and_split

    async def next_batch(self) -> list[Arrival]:
        """Waits for a message, and adds those that are already here."""
        self._wake_at(1)
        reads: list[aiomqtt.Message] = [await anext(self.messages)]
        self._wake_at(_READ_BYTES)
        reads += [self._queue.get_nowait() for _ in range(self._queue.qsize())]
        return [arrival for read in cast(list[list[Arrival]], reads) for arrival in read]

    def _wake_at(self, waiting_bytes: int) -> None:
        """Until the next batch is wanted, the event loop need not wake for every message."""
        if connection := cast(socket.socket | None, self._client.socket()):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, waiting_bytes)

    def acknowledge(self, arrivals: Iterable[Arrival]) -> None:
        """In one write. Subscriptions are at QoS 1, so nothing arrives at QoS 2."""
        if acks := b"".join([b"\x40\x02" + each.packet_id for each in arrivals if each.packet_id]):
            self._client._packet_queue(MessageType.PUBACK, acks, mid=0, qos=1)

    def take_leave(self) -> None:
        """Disconnects, but reads on until the broker hangs up, which paho's own way does not."""
        self._client._packet_queue(MessageType.PUBACK, _DISCONNECT, mid=0, qos=1)
