"""How the event loop reaches the monitor: through the journal, or on the monitor's own thread."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import TypeVar

from daemon.errors import OperationError
from daemon.monitor.events import Answer
from daemon.monitor.inputs import ClockJump, Command, Input
from daemon.monitor.past.correcting import CORRECTIONS
from daemon.service.clock import Clock
from daemon.service.commands import NO_ANSWER, PATIENCE_S
from daemon.service.failover import Failover

Result = TypeVar("Result")
_RETRY_S, _POLL_S, _REVISED_WITHIN_S = 0.2, 0.05, 8.0
_CAUGHT_UP_POLL_S = 0.005


class MonitorAccess:
    """It outlasts reloads and changes of store, and so does a command that waits for its answer."""

    def __init__(self, failover: Failover, clock: Clock, thread: Executor) -> None:
        self.failover, self.clock, self._thread = failover, clock, thread
        self.journalled = asyncio.Event()
        self.store_error: sqlite3.Error | None = None
        """One that a caller outside the session met, and that the session must act on."""
        self.changing_store = asyncio.Lock()
        self.revised_share = 0.0
        """Of the whole revision that is under way."""
        self._waiting: dict[Command, asyncio.Future[Answer]] = {}

    async def on_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def commit(self, inputs: Sequence[Input]) -> int:
        """Durable on return. Gives the position of the last input."""
        if jump := self.clock.jump():
            inputs = [ClockJump(self.clock(), jump), *inputs]
        position = await asyncio.to_thread(self.failover.store.journal.append, inputs)
        self.journalled.set()
        return position

    async def commit_surely(self, entry: Input) -> None:
        """To the next store, if this one fails."""
        while True:
            async with self.changing_store:
                try:
                    await self.commit([entry])
                except sqlite3.Error as error:
                    self.store_error = error
                    self.journalled.set()
                else:
                    return
            await asyncio.sleep(_RETRY_S)

    async def enter(self, inputs: Sequence[Input]) -> None:
        """Returns once the monitor has taken them, and what it said is recorded."""
        await self.reached(await self.commit(inputs))

    async def reached(self, position: int) -> None:
        while await self.on_thread(lambda: self.failover.engine.position) < position:
            await asyncio.sleep(_CAUGHT_UP_POLL_S)

    async def is_awaited(self) -> bool:
        """Whether a person's correction or import has yet to be taken in."""

        def look() -> bool:
            monitor = self.failover.engine.monitor
            return monitor is not None and monitor.past.is_awaited

        return await self.on_thread(look)

    async def ask(self, command: Command) -> Answer:
        """A correction is waited for a little longer, so that a reset can follow it at once."""
        answer = await self._answer(command)
        if command.action not in CORRECTIONS or answer.refusal:
            return answer
        with suppress(TimeoutError):
            async with asyncio.timeout(_REVISED_WITHIN_S):
                while await self.is_awaited():
                    await asyncio.sleep(_POLL_S)
        monitor = self.failover.engine.monitor
        return await self.on_thread(lambda: monitor.with_outcome(answer)) if monitor else answer

    async def _answer(self, command: Command) -> Answer:
        answer = self._waiting[command] = asyncio.Future[Answer]()
        try:
            async with asyncio.timeout(PATIENCE_S):
                await self.commit_surely(command)
                return await answer
        except TimeoutError:
            raise OperationError(NO_ANSWER) from None
        finally:
            self._waiting.pop(command, None)

    def pass_on(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            if (waiting := self._waiting.get(answer.command)) and not waiting.done():
                waiting.set_result(answer)
