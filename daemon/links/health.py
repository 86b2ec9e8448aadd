"""What is wrong with a link, and whether that has lasted long enough to be a fault."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from typing import NamedTuple

log = logging.getLogger("brinkwatch")

Report = Callable[[str, str | None], None]
"""Stores a link's trouble, by its name."""


class _Trouble(NamedTuple):
    words: str
    fault_at: float


class Health:
    """Reports each trouble once, not at every attempt.

    A link may have several at a time, each under a `concern` of its own. The connection has none.
    """

    def __init__(self, name: str, report: Report, fault_after_s: float = math.inf) -> None:
        self.name, self._report, self._fault_after_s = name, report, fault_after_s
        self._troubles: dict[str, _Trouble] = {}
        self._has_connected = False
        self._reporting = asyncio.Lock()

    @property
    def connected(self) -> bool:
        return self._has_connected and "" not in self._troubles

    @property
    def is_sound(self) -> bool:
        return self._has_connected and not self._troubles

    @property
    def fault(self) -> str | None:
        now = time.monotonic()
        lasting = (each.words for each in self._troubles.values() if now >= each.fault_at)
        return "; ".join(dict.fromkeys(lasting)) or None

    async def note(
        self, trouble: str, concern: str = "", fault_after_s: float = math.inf, retried: bool = True
    ) -> None:
        """`fault_after_s` is for trouble that cannot wait as long as the link's usual time."""
        before = self._troubles.get(concern, _Trouble("", math.inf))
        fault_at = time.monotonic() + min(fault_after_s, self._fault_after_s)
        self._troubles[concern] = _Trouble(trouble, min(before.fault_at, fault_at))
        if trouble != before.words:
            log.warning("%s: %s%s", self.name, trouble, "; trying again until it works" * retried)
            await self._store()

    async def mend(self, concern: str = "", quietly: bool = False) -> None:
        if self._troubles.pop(concern, None) or not (concern or self._has_connected):
            self._has_connected |= not concern
            if not quietly:
                log.info("%s: %s", self.name, f"{concern}: mended" if concern else "connected")
            await self._store()

    async def _store(self) -> None:
        async with self._reporting:
            words = "; ".join(dict.fromkeys(each.words for each in self._troubles.values()))
            await asyncio.to_thread(self._report, self.name, words or None)
