"""The page's own threads and connections, so that however many look, no alarm waits."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from aiohttp import web

from daemon.store.store import Store

Result = TypeVar("Result")
_KEPT_RESULTS = 32
_REST_PER_WORK = 5
_WORTH_KEEPING_S = 0.2


class _Kept(NamedTuple):
    result: Any
    good_until: float
    cost_s: float


class Readers:
    """Long questions have threads apart, so that the overview never queues behind a plot."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._quick, self._slow = ThreadPoolExecutor(1, "page"), ThreadPoolExecutor(1, "plots")
        self._files = ThreadPoolExecutor(1, "files")
        self._kept: dict[Hashable, _Kept] = {}
        self._running: dict[Hashable, asyncio.Task[Any]] = {}

    async def quick(self, question: Callable[[Store], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._quick, self._ask, question)

    async def slow(self, question: Callable[[Store], Result]) -> Result:
        return await self._ask_on(self._slow, question)

    async def slowest(self, question: Callable[[Store], Result]) -> Result:
        """For a report or a download, which may take a minute."""
        return await self._ask_on(self._files, question)

    async def _ask_on(
        self, thread: ThreadPoolExecutor, question: Callable[[Store], Result]
    ) -> Result:
        def ask() -> Result:
            try:
                return self._ask(question)
            finally:
                self._store.database.shorten_log()

        return await asyncio.get_running_loop().run_in_executor(thread, ask)

    async def shared(self, key: Hashable, question: Callable[[Store], Result]) -> Result:
        """For a page that keeps asking. A costly answer is reused while the next is made."""
        kept = self._kept.get(key)
        if key not in self._running and not (kept and monotonic() < kept.good_until):
            self._running[key] = asyncio.create_task(self._renew(key, question))
        # One from a visit long ago would pass for current.
        if kept and monotonic() < kept.good_until + _REST_PER_WORK * len(self._kept) * kept.cost_s:
            result: Result = kept.result
        else:
            result = await asyncio.shield(self._running[key])
        return result

    async def _renew(self, key: Hashable, question: Callable[[Store], Result]) -> Result:
        def timed(store: Store) -> tuple[Result, float]:
            began = monotonic()
            return question(store), monotonic() - began

        try:
            result, cost_s = await self.slow(timed)
        finally:
            del self._running[key]
        self._kept.pop(key, None)
        if cost_s > _WORTH_KEEPING_S:
            self._kept[key] = _Kept(result, monotonic() + _REST_PER_WORK * cost_s, cost_s)
            self._kept = dict(list(self._kept.items())[-_KEPT_RESULTS:])
        return result

    def _ask(self, question: Callable[[Store], Result]) -> Result:
        with self._store.reader() as reader:
            return question(reader)

    def close(self) -> None:
        for task in self._running.values():
            task.cancel()
        for threads in (self._quick, self._slow, self._files):
            threads.shutdown(wait=False, cancel_futures=True)


READERS = web.AppKey("readers", Readers)
