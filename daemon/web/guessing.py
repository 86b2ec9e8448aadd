"""Wrong passwords are slowed and logged, by address. Nobody is ever locked out."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

from aiohttp import web

from daemon.wording import printable

log = logging.getLogger("brinkwatch")

FREE_TRIES = 5
PAUSE_S = 1.0
_MOST_WAITING = 8
_FORGOTTEN_AFTER_S = 600.0
_LOGGED_EVERY_S = 60.0
_MOST_ADDRESSES = 1000


@dataclass
class _Address:
    wrong: int = 0
    wrong_at: float = 0.0
    logged_at: float = 0.0
    waiting: int = 0
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class Guesses:
    def __init__(self) -> None:
        self._addresses: dict[str, _Address] = {}

    async def check(self, address: str, user: str | None, is_right: Callable[[], bool]) -> bool:
        """`user` is None for an unknown name, which may be a password in the wrong field.

        A right password waits its turn like a wrong one, or the wait would give it away.
        """
        known = self._addresses.get(address)
        if known is None or monotonic() - known.wrong_at > _FORGOTTEN_AFTER_S:
            known = _Address()
        if known.wrong < FREE_TRIES:
            return is_right() or self._note(address, known, user)
        if known.waiting >= _MOST_WAITING:
            text = "too many wrong passwords have come from this address; try again in a moment"
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": str(_MOST_WAITING)})
        known.waiting += 1
        try:
            async with known.turn:
                await asyncio.sleep(known.wrong_at + PAUSE_S - monotonic())
                return is_right() or self._note(address, known, user)
        finally:
            known.waiting -= 1

    def _note(self, address: str, known: _Address, user: str | None) -> bool:
        known.wrong, known.wrong_at = known.wrong + 1, monotonic()
        self._addresses.pop(address, None)
        self._addresses[address] = known
        if len(self._addresses) > _MOST_ADDRESSES:
            del self._addresses[next(iter(self._addresses))]
        if known.wrong <= FREE_TRIES or known.wrong_at - known.logged_at > _LOGGED_EVERY_S:
            known.logged_at, who = known.wrong_at, printable(user or "an unknown user")
            slowed = ", and further tries are slowed" * (known.wrong >= FREE_TRIES)
            log.warning(
                "web: wrong login from %s for %s (%d so far%s)", address, who, known.wrong, slowed
            )
        return False
