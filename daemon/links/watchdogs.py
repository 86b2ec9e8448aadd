"""Signs of life, for those who act when they stop: an outside service, and systemd."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress

import aiohttp

from daemon.links.backoff import Backoff
from daemon.links.http import Unavailable, post
from daemon.store.store import Store


async def beat_outside(
    url: str, every_s: float, store: Store, watching: Callable[[], bool]
) -> None:
    """Stays silent while the daemon could not raise an alarm, even though it runs."""
    backoff = Backoff("watchdog", store.links.report, longest_s=every_s)
    async with aiohttp.ClientSession() as session:
        while True:
            if not watching():
                await asyncio.sleep(min(every_s, 1.0))
                continue
            try:
                if not (reply := await post(session, url)).ok:
                    raise Unavailable(f"HTTP {reply.status}")
            except Unavailable as error:
                await backoff.failed(str(error))
            else:
                await backoff.succeeded()
                await asyncio.sleep(every_s)


def tell_systemd(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
