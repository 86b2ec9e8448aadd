"""How a link waits after a failure."""

import asyncio
import math

from daemon.links.health import Health, Report


def next_pause(pause_s: float, longest_s: float) -> float:
    return min(max(0.25, 2 * pause_s), longest_s)


class Backoff(Health):
    """The health of a link that does one thing at a time, and spaces out its retries."""

    def __init__(
        self, name: str, report: Report, longest_s: float, fault_after_s: float = math.inf
    ) -> None:
        super().__init__(name, report, fault_after_s)
        self._longest_s, self._pauses_s = longest_s, dict[str, float]()

    async def succeeded(self, concern: str = "") -> None:
        self._pauses_s.pop(concern, None)
        await self.mend(concern)

    async def failed(self, trouble: str, retry_after_s: float = 0.0, concern: str = "") -> None:
        await self.note(trouble, concern)
        self._pauses_s[concern] = next_pause(self._pauses_s.get(concern, 0.0), self._longest_s)
        await asyncio.sleep(max(self._pauses_s[concern], retry_after_s))
