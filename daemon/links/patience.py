"""How links wait: for work, after failures, and for each other to end."""

import asyncio
import logging
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

log = logging.getLogger("brinkwatch")
Result = TypeVar("Result")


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


async def woken(event: asyncio.Event, timeout_s: float | None = None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    event.clear()


async def abandonable(work: Callable[[], Result]) -> Result:
    """In a thread of its own, so that slow or hung work holds up neither the store nor a stop."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)


async def until_first_ends(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Runs them side by side. The first to end ends the others, and its error is raised."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await end(*tasks)
    for task in done:
        task.result()


async def end(*tasks: asyncio.Task[Any]) -> None:
    # Python 3.11's wait_for, which aiomqtt uses, can swallow a cancellation; so ask again.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=2.0)
    for task in tasks:
        if not task.cancelled():
            task.exception()  # counts as retrieved
