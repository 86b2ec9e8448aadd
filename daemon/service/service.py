"""The daemon from start to stop. A reload or a change of store begins a new session."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from daemon.errors import InputError, OperationError
from daemon.links.tasks import until_first_ends, woken
from daemon.links.watchdogs import tell_systemd
from daemon.monitor.events import Event
from daemon.monitor.inputs import Command, Notice, Readings
from daemon.service.clock import Clock
from daemon.service.commands import write_audit_line
from daemon.service.control import AnyRequest, HowFar, Reload, Reply, listening
from daemon.service.failover import Failover
from daemon.service.importing import take_import
from daemon.service.kernels import KernelLoader
from daemon.service.monitor_access import MonitorAccess
from daemon.service.session import Session
from daemon.service.setup import Setup, not_reloaded
from daemon.site.loading import load_site
from daemon.store.lock import claim

log = logging.getLogger("brinkwatch")


class Service:
    def __init__(
        self, setup: Setup, observer: Callable[[Event], None], clock: Clock | None = None
    ) -> None:
        self.ready = asyncio.Event()
        """Set once the daemon has subscribed."""
        self._setup, self._observer, clock = setup, observer, clock or Clock()
        self._next_setup: Setup | None = None
        self._failover = Failover(setup.site_file.data_dir, clock)
        self._thread = ThreadPoolExecutor(1, "monitor")
        self._access = MonitorAccess(self._failover, clock, self._thread)
        self._kernels = KernelLoader()
        self._session: Session | None = None
        self._reload_asked, self._stopping = asyncio.Event(), False
        self._reloading = asyncio.Lock()

    def stop(self) -> None:
        self._stopping = True
        tell_systemd("STOPPING=1")
        if self._session:
            self._session.end(for_good=True)

    def reload(self) -> None:
        self._reload_asked.set()

    async def run(self) -> None:
        failover, on_thread = self._failover, self._access.on_thread
        data_dir = self._setup.site_file.data_dir
        with claim(data_dir), self._thread:
            await self._kernels.load(self._setup.plan)
            await on_thread(partial(failover.open, self._setup, self._kernels.ready))
            tell_systemd("READY=1")
            try:
                async with listening(data_dir, self._carry_out):
                    await until_first_ends(self._run_sessions(), self._read_site_files())
                with suppress(sqlite3.Error):  # the journal still holds all that it would have
                    await on_thread(failover.engine.checkpoint)
            except sqlite3.Error as error:
                raise OperationError(f"neither disk nor memory can be written: {error}") from None
            finally:
                await on_thread(failover.store.database.close)

    async def _run_sessions(self) -> None:
        while not self._stopping:
            try:
                await self._run_session()
            except sqlite3.Error as error:
                log.error("the store failed: %s", error)
                await self._change_store(partial(self._failover.recover, error, self._setup))

    async def _run_session(self) -> None:
        if setup := self._next_setup:
            start = partial(self._failover.start, setup, reload=True, compiled=self._kernels.ready)
            await self._access.on_thread(start)
            self._setup = setup
            self._next_setup = None if self._next_setup is setup else self._next_setup
            log.info("reloaded %s", setup.site_file.path)
        recalls = self._session is None or self._session.has_yet_to_recall
        self._session = Session(self._setup, self._access, self._kernels, self._observer, recalls)
        if self._stopping or self._next_setup:  # asked while no session was there to hear it
            self._session.end(for_good=self._stopping)
        await self._session.run(self.ready)
        if self._session.disk_is_back:
            await self._change_store(self._failover.return_to_disk)

    async def _change_store(self, change: Callable[[], None]) -> None:
        async with self._access.changing_store:
            await self._access.on_thread(change)
            self._access.store_error = None

    async def _read_site_files(self) -> None:
        while True:
            await woken(self._reload_asked)
            await self._reload()

    async def _reload(self) -> str | None:
        """Beside the running session. A bad file leaves the old in force, and raises a fault."""
        async with self._reloading:
            try:
                setup = await asyncio.to_thread(self._read_site_file)
            except Exception as error:  # nothing in a file that is not in force may stop the alarms
                message = self._setup.refusal = not_reloaded(error)
                log.error("%s", message)
                await self._access.commit_surely(Notice(self._access.clock(), "reload", message))
                return message
            await self._kernels.load(setup.plan)
            self._next_setup = setup
            if self._session and not self._stopping:
                self._session.end(for_good=False)
            return None

    def _read_site_file(self) -> Setup:
        old = self._setup.site_file
        new = load_site(old.path)
        for key in ("name", "node", "data_dir"):
            if getattr(new.site.site, key) != getattr(old.site.site, key):
                raise InputError(f"{old.path}: site.{key}: a change needs a restart")
        return Setup(new)

    async def _carry_out(self, request: AnyRequest) -> Reply:
        if isinstance(request, Reload):
            return Reply(await self._reload())
        if isinstance(request, Command):
            answer = await self._access.ask(request)
            return Reply(answer.refusal, answer.overridden, remark=answer.remark)
        if isinstance(request, Readings | HowFar):
            return await take_import(self._access, self._setup.plan, request)
        try:
            return await asyncio.to_thread(write_audit_line, self._failover.store, request.line)
        except sqlite3.Error as error:
            raise OperationError(f"the audit trail cannot be written: {error}") from None
