"""Try all that `client` and `intake` need of the libraries' private parts, on a scripted broker."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version

import aiomqtt

from daemon.links.mqtt.client import Client
from daemon.links.mqtt.intake import Arrival, Intake
from daemon.links.mqtt.publications import Publication
from daemon.links.mqtt.wire import PUBLISH, publish_packet

_HOST, _WITHIN_S = "127.0.0.1", 30.0
_CONNECT, _PUBACK, _SUBSCRIBE, _DISCONNECT = 0x10, 0x40, 0x80, 0xE0
_MESSAGE, _NOT_AUTHORISED = Publication("t", b"1", retain=False), 0x87


class _Script:
    """A broker that sends one message, refuses any that it gets, and notes what it hears."""

    def __init__(self) -> None:
        self.heard: list[int] = []

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, asyncio.CancelledError):
            while True:
                first, length = await reader.readexactly(2)
                body = await reader.readexactly(length)
                self.heard.append(kind := first & 0xF0)
                if kind == _DISCONNECT:
                    break
                writer.write(b"".join(self._answers(kind, body)))
        writer.close()

    def _answers(self, kind: int, body: bytes) -> Iterator[bytes]:
        if kind == _CONNECT and body[6] == aiomqtt.ProtocolVersion.V5:
            yield b"\x20\x03\0\0\0"
        elif kind == _CONNECT:
            yield b"\x20\x02\0\0" + publish_packet(_MESSAGE, 7, version_5=False)
        elif kind == _SUBSCRIBE:
            yield b"\x90\x03" + body[:2] + b"\x01"
        elif kind == PUBLISH:
            yield b"\x40\x03" + body[3:5] + bytes([_NOT_AUTHORISED])


async def find_flaw() -> str | None:
    """What the installed libraries fail at, with the cure."""
    script = _Script()
    try:
        server = await asyncio.start_server(script.serve, _HOST, 0)
    except OSError:
        return None  # which says nothing against the libraries
    task, port = "take in a message", server.sockets[0].getsockname()[1]
    try:
        async with asyncio.timeout(_WITHIN_S):
            await _take_in(script, port)
            task = "publish"
            await _publish(port)
    except Exception as error:
        return (
            f"aiomqtt {version('aiomqtt')} with paho-mqtt {version('paho-mqtt')} cannot {task} as "
            f"Brinkwatch needs ({error!r}); install the versions in its constraints.txt"
        )
    finally:
        server.close()
    return None


async def _take_in(script: _Script, port: int) -> None:
    async with Intake(_HOST, port, identifier="proof", timeout=_WITHIN_S) as intake:
        await intake.listen("t")
        batch = await intake.next_batch()
        _require(batch == [Arrival("t", b"1", False, b"\0\7")], "it arrives changed")
        intake.acknowledge(batch)
        intake.take_leave()
        with suppress(aiomqtt.MqttError):
            await intake.next_batch()
        _require(script.heard.count(_PUBACK) < 2, "it is acknowledged before it is stored")
        _require(script.heard[-2:] == [_PUBACK, _DISCONNECT], "it is never acknowledged")


async def _publish(port: int) -> None:
    protocol = aiomqtt.ProtocolVersion.V5
    async with Client(_HOST, port, identifier="proof", protocol=protocol, timeout=_WITHIN_S) as out:
        (answer,) = await out.publish_all([_MESSAGE])
        _require(answer.value == _NOT_AUTHORISED, "a refusal goes unnoticed")


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
