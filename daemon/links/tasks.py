"""How tasks wait: for work, for a slow thread, and for each other to end."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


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


async def end(*tasks: asyncio.Future[Any]) -> None:
    # Python 3.11's wait_for, which aiomqtt uses, can swallow a cancellation; so ask again.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=2.0)
    for task in tasks:
        if not task.cancelled():
            task.exception()  # counts as retrieved
