"""Accepts connections, but only so many: the links need file handles to send an evacuation."""

import asyncio
import errno
import logging
import resource
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from aiohttp import web

log = logging.getLogger("brinkwatch")

MOST_CONNECTIONS = 200
_HANDSHAKE_S = 20.0
_LOGGED_EVERY_S = 600.0


class Listener:
    """When it is full, the connection that has been of least use makes way for the new one."""

    def __init__(self, tls: ssl.SSLContext | None) -> None:
        self._tls, self._logged_at = tls, -_LOGGED_EVERY_S
        handles = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self._most = min(MOST_CONNECTIONS, handles // 4) if handles > 0 else MOST_CONNECTIONS
        self._open: dict[socket.socket, tuple[bool, float]] = {}
        """Whether a visitor was admitted on each, and when it was last used."""
        self._handshakes: set[asyncio.Task[None]] = set()

    def note_use(self, request: web.Request) -> None:
        own = request.transport and request.transport.get_extra_info("socket")
        for each in self._open if own else ():
            if own and each.fileno() == own.fileno():
                self._open[each] = (True, monotonic())

    async def serve(
        self, sockets: list[socket.socket], protocol: Callable[[], asyncio.Protocol]
    ) -> None:
        try:
            await asyncio.gather(*(self._accept(each, protocol) for each in sockets))
        finally:
            for task in self._handshakes:
                task.cancel()

    async def _accept(
        self, listening: socket.socket, protocol: Callable[[], asyncio.Protocol]
    ) -> None:
        while True:
            try:
                connection, _ = await asyncio.get_running_loop().sock_accept(listening)
            except OSError:  # the client has left already, or others have used up the handles
                await asyncio.sleep(0.1)
                continue
            self._open[connection] = (False, monotonic())
            task = asyncio.create_task(self._begin(connection, protocol))
            self._handshakes.add(task)
            task.add_done_callback(self._handshakes.discard)
            await self._make_room()

    async def _begin(
        self, connection: socket.socket, protocol: Callable[[], asyncio.Protocol]
    ) -> None:
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                protocol,
                connection,
                ssl=self._tls,
                ssl_handshake_timeout=_HANDSHAKE_S if self._tls else None,
            )
        except OSError:
            await asyncio.sleep(0)  # its transport, if it got one, closes it first
            connection.close()

    async def _make_room(self) -> None:
        await asyncio.sleep(0)
        self._open = {each: use for each, use in self._open.items() if each.fileno() >= 0}
        if len(self._open) <= self._most:
            return
        # Among the newest half, one may not have had the time to say who it is.
        older = list(self._open)[: self._most // 2 + 1]
        least = min(older, key=self._open.__getitem__)
        del self._open[least]
        with suppress(OSError):
            least.shutdown(socket.SHUT_RDWR)  # its transport sees the end, and closes it
        if monotonic() - self._logged_at > _LOGGED_EVERY_S:
            self._logged_at = monotonic()
            log.warning("web: over %d connections are open, so idle ones are closed", self._most)


def listen(host: str, port: int) -> list[socket.socket]:
    """On each of the host's addresses that this machine has. Raises OSError."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    sockets: list[socket.socket] = []
    absent = None
    for family, address in dict.fromkeys((each[0], each[4]) for each in found):
        try:
            sockets.append(socket.create_server(address, family=family, backlog=1024))
            sockets[-1].setblocking(False)
        except OSError as error:
            if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
                for each in sockets:
                    each.close()
                raise
            absent = error
    if absent and not sockets:
        raise absent
    return sockets
