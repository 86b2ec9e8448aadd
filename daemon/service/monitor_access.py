"""How the event loop reaches the monitor: through the journal, or on the monitor's own thread."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from daemon.errors import OperationError
from daemon.monitor.events import Answer
from daemon.monitor.inputs import ClockJump, Command, Input
from daemon.service.clock import Clock
from daemon.service.commands import NO_ANSWER, PATIENCE_S
from daemon.service.failover import Failover

Result = TypeVar("Result")
_RETRY_S = 0.2


class MonitorAccess:
    """It outlasts reloads and changes of store, and so does a command that waits for its answer."""

    def __init__(self, failover: Failover, clock: Clock, thread: Executor) -> None:
        self.failover, self.clock, self._thread = failover, clock, thread
        self.journalled = asyncio.Event()
        self.store_error: sqlite3.Error | None = None
        """One that a caller outside the session met, and that the session must act on."""
        self.changing_store = asyncio.Lock()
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

    async def ask(self, command: Command) -> Answer:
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
