"""aiomqtt's client, with what it lacks. Only this and `intake` reach into it, and into paho.

So pyproject.toml holds both to a minor version, and `proof` tries all of this at every start.
"""

import asyncio
import socket
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Self, TypeVar, cast

import aiomqtt
from paho.mqtt.enums import MessageType, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from daemon.links.mqtt.publications import Publication
from daemon.links.mqtt.wire import Receipts, publish_packet
from daemon.links.tasks import end

Result = TypeVar("Result")
# More than a TLS record holds, so that none stays half-read where select cannot see it.
READ_BYTES = 1 << 16
_MOST_AT_ONCE, _UNSPECIFIED_ERROR = 100, 0x80


class HungUp(aiomqtt.MqttError):
    def __init__(self) -> None:
        super().__init__("the broker hung up")


class _SiftedSocket:
    """Reads much at once, and gives paho only what `sift` leaves of it."""

    def __init__(
        self, raw: socket.socket, sift: Callable[[bytes], bytes], is_full: Callable[[], bool]
    ) -> None:
        self._raw, self._sift, self._is_full, self._for_paho = raw, sift, is_full, b""

    def recv(self, size: int) -> bytes:
        if not self._for_paho and not self._is_full():
            if not (chunk := self._raw.recv(READ_BYTES)):
                return b""
            self._for_paho = self._sift(chunk)
        if not self._for_paho:
            raise BlockingIOError
        taken, self._for_paho = self._for_paho[:size], self._for_paho[size:]
        return taken

    def pending(self) -> int:
        """aiomqtt reads on while this is positive, as it does for TLS."""
        return len(self._for_paho)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)


@cache
def _reason(number: int) -> ReasonCode:
    try:
        return ReasonCode(PacketTypes.PUBACK, identifier=number)
    except (KeyError, ValueError):
        return _reason(_UNSPECIFIED_ERROR)


class Client(aiomqtt.Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._receipts, self._answered = Receipts(), asyncio.Event()
        self._at_once, self._publishing = _MOST_AT_ONCE, asyncio.Lock()
        connect = self._client._create_socket

        def connect_and_sift() -> Any:
            raw = cast(socket.socket, connect())
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return _SiftedSocket(raw, self._sift, self._is_full)

        cast(Any, self._client)._create_socket = connect_and_sift

    def _sift(self, chunk: bytes) -> bytes:
        others = self._receipts.feed(chunk)
        if not self._receipts.awaited:
            self._answered.set()
        return others

    def _is_full(self) -> bool:
        return False

    def _write(self, packets: bytes) -> None:
        """Under a type of packet about which paho does nothing more."""
        self._client._packet_queue(MessageType.PUBACK, packets, mid=0, qos=1)

    @property
    def gives_reasons(self) -> bool:
        """The broker says when it drops a publication."""
        return self._client.protocol == MQTTProtocolVersion.MQTTv5

    async def publish_all(self, publications: Sequence[Publication]) -> list[ReasonCode]:
        """In order, at QoS 1. Returns the broker's answer to each."""
        codes: list[ReasonCode] = []
        async with self._publishing:
            for start in range(0, len(publications), self._at_once):
                codes += await self._publish_at_once(publications[start : start + self._at_once])
        return codes

    async def _publish_at_once(self, publications: Sequence[Publication]) -> list[ReasonCode]:
        by_id = {self._client._mid_generate(): each for each in publications}
        self._receipts.expect(by_id)
        self._answered.clear()
        version_5 = self.gives_reasons
        self._write(b"".join([publish_packet(p, number, version_5) for number, p in by_id.items()]))
        await self._while_connected(asyncio.create_task(self._answered.wait()))
        return [_reason(self._receipts.reasons[number]) for number in by_id]

    async def send(self, topic: str, payload: bytes, retain: bool = False) -> ReasonCode:
        """Fails if the broker says that it refuses."""
        (code,) = await self.publish_all([Publication(topic, payload, retain)])
        if code.is_failure:
            raise aiomqtt.MqttError(f"it refuses to publish on {topic}: {code}")
        return code

    async def refusals(self, topics: Sequence[str], qos: int = 1) -> list[str]:
        """Subscribes, and returns the topics that the broker says it refuses."""
        asking = asyncio.create_task(self.subscribe([(topic, qos) for topic in topics]))
        codes = await self._while_connected(asking)
        pairs = zip(topics, codes, strict=False)
        return [topic for topic, code in pairs if getattr(code, "is_failure", False)]

    async def listen(self, *topics: str, qos: int = 1) -> None:
        """Subscribes, and fails if the broker refuses any."""
        if refused := await self.refusals(topics, qos):
            raise aiomqtt.MqttError(f"the broker refuses a subscription to {refused[0]}")

    async def _while_connected(self, answer: "asyncio.Future[Result]") -> Result:
        """aiomqtt would sit out its whole timeout for a broker that has hung up."""
        awaited: list[asyncio.Future[Any]] = [answer, self._disconnected]
        try:
            await asyncio.wait(awaited, timeout=self.timeout, return_when=asyncio.FIRST_COMPLETED)
            if answer.done():
                return answer.result()
        finally:
            await end(answer)
        if self._disconnected.done():
            raise HungUp from self._disconnected.exception()
        raise aiomqtt.MqttError("Operation timed out")

    def _on_connect(self, *arguments: Any, **options: Any) -> None:
        self._at_once = min(_MOST_AT_ONCE, getattr(arguments[-1], "ReceiveMaximum", _MOST_AT_ONCE))
        super()._on_connect(*arguments, **options)

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        super()._on_disconnect(*arguments, **options)
        if not self._connected.done():
            self._connected.set_exception(HungUp())

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            # aiomqtt leaves the socket open when a broker accepts it and then says nothing.
            self._client._sock_close()
            raise
