"""The daemon from start to stop. A reload or a change of store begins a new session."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

from daemon.errors import InputError, OperationError
from daemon.links.watchdogs import tell_systemd
from daemon.monitor.events import Event
from daemon.service.clock import Clock
from daemon.service.failover import Failover
from daemon.service.session import Session
from daemon.service.setup import Setup
from daemon.site.loading import SiteFile, load_site
from daemon.store.store import claim

log = logging.getLogger("brinkwatch")
Result = TypeVar("Result")


class Service:
    """Whatever is wrong with the site file is raised on construction."""

    def __init__(
        self, site_file: SiteFile, observer: Callable[[Event], None], clock: Clock | None = None
    ) -> None:
        self.ready = asyncio.Event()
        """Set once the daemon has subscribed."""
        self._setup = Setup(site_file)
        self._next_setup: Setup | None = None
        self._observer, self._clock = observer, clock or Clock()
        self._failover = Failover(site_file.data_dir, self._clock)
        self._thread = ThreadPoolExecutor(1, "monitor")
        self._session: Session | None = None
        self._stopping = False

    def stop(self) -> None:
        self._stopping = True
        tell_systemd("STOPPING=1")
        if self._session:
            self._session.end(for_good=True)

    def reload(self) -> None:
        """A bad site file leaves the old one in force."""
        old = self._setup.site_file
        try:
            new = load_site(old.path)
            for key in ("name", "node", "data_dir"):
                if getattr(new.site.site, key) != getattr(old.site.site, key):
                    raise InputError(f"{old.path}: site.{key}: a change needs a restart")
            self._next_setup = Setup(new)
        except InputError as error:
            log.error("not reloaded, and the old site file stays in force: %s", error)
            return
        if self._session:
            self._session.end(for_good=False)

    async def run(self) -> None:
        failover = self._failover
        with claim(self._setup.site_file.data_dir), self._thread:
            await self._on_thread(lambda: failover.open(self._setup))
            tell_systemd("READY=1")
            try:
                while not self._stopping:
                    await self._run_session()
                with suppress(sqlite3.Error):  # the journal still holds all that it would have
                    await self._on_thread(failover.engine.checkpoint)
            except sqlite3.Error as error:
                raise OperationError(f"neither disk nor memory can be written: {error}") from None
            finally:
                await self._on_thread(failover.store.database.close)

    async def _run_session(self) -> None:
        failover = self._failover
        try:
            if setup := self._next_setup:
                await self._on_thread(partial(failover.start, setup, reload=True))
                self._setup = setup
                self._next_setup = None if self._next_setup is setup else self._next_setup
                log.info("reloaded %s", setup.site_file.path)
            self._session = Session(
                self._setup, failover, self._clock, self._thread, self._observer
            )
            if self._stopping or self._next_setup:  # asked while no session was there to hear it
                self._session.end(for_good=self._stopping)
            await self._session.run(self.ready)
            if self._session.disk_is_back:
                await self._on_thread(failover.return_to_disk)
        except sqlite3.Error as error:
            log.error("the store failed: %s", error)
            await self._on_thread(partial(failover.recover, error, self._setup))

    async def _on_thread(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
