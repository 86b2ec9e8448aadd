"""How a link waits after a failure."""

import asyncio
import logging
from collections.abc import Callable

log = logging.getLogger("brinkwatch")


class Backoff:
    """Spaces out a link's retries, and reports its trouble once, not at every attempt."""

    def __init__(self, name: str, report: Callable[[str, str | None], None], longest_s: float):
        self._name, self._report, self._longest_s = name, report, longest_s
        self._pause_s = 0.0
        self._trouble: str | None = "not connected yet"

    @property
    def connected(self) -> bool:
        return self._trouble is None

    async def succeeded(self) -> None:
        self._pause_s = 0.0
        if self._trouble is not None:
            self._trouble = None
            log.info("%s: connected", self._name)
            await asyncio.to_thread(self._report, self._name, None)

    async def failed(self, trouble: str, retry_after_s: float = 0.0) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("%s: %s; trying again until it works", self._name, trouble)
            await asyncio.to_thread(self._report, self._name, trouble)
        self._pause_s = min(max(0.25, 2 * self._pause_s), self._longest_s)
        await asyncio.sleep(max(self._pause_s, retry_after_s))
