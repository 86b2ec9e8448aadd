"""Add history to the live record: through the daemon if one runs, and without it if not."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol

from daemon.errors import InputError, OperationError
from daemon.monitor.inputs import Readings, Row
from daemon.monitor.plan import Plan
from daemon.service.commands import PATIENCE_S
from daemon.service.control import AnyRequest, AuditEntry, HowFar, Reply, ask_daemon
from daemon.service.stopped import StoppedMonitor
from daemon.site.loading import SiteFile
from daemon.site.quantities import some_of
from daemon.store import data_folder
from daemon.store.audit import AuditLine
from daemon.store.lock import claim, is_claimed
from daemon.store.store import Store, open_store

if TYPE_CHECKING:
    from daemon.service.monitor_access import MonitorAccess

ROWS_AT_ONCE = 1000
"""Few enough that a live reading does not wait long behind them."""
_POLL_S = 0.1
_AGAIN = "what it has taken is kept, so give the same command again"


class Importer(Protocol):
    store: Store
    """For reading."""
    has_daemon: bool

    def begin(self, line: AuditLine) -> None: ...
    def add(self, rows: Sequence[Row]) -> None: ...
    def finish(self, on_progress: Callable[[float], None]) -> None:
        """Returns once the sensors' memories have taken it all in."""


@contextmanager
def importer(site_file: SiteFile) -> Iterator[Importer]:
    data_dir = site_file.data_dir
    if is_claimed(data_dir):
        yield from _through_daemon(site_file)
        return
    with claim(data_dir):
        try:
            data_folder.check_not_emptied(data_dir)
        except sqlite3.Error as error:
            raise OperationError(f"the store is damaged ({error}); start the daemon") from None
        with open_store(data_dir) as store:
            yield _Stopped(site_file, store)


def _through_daemon(site_file: SiteFile) -> Iterator[Importer]:
    deadline = time.monotonic() + PATIENCE_S
    while not ask_daemon(site_file.data_dir, HowFar()):  # it may only just be starting
        if time.monotonic() > deadline:
            raise OperationError(f"something else holds {site_file.data_dir}; try again later")
        time.sleep(_POLL_S)
    with open_store(site_file.data_dir, read_only=True) as store:
        yield _Running(site_file, store)


class _Running:
    has_daemon = True

    def __init__(self, site_file: SiteFile, store: Store) -> None:
        self._data_dir, self.store = site_file.data_dir, store

    def _ask(self, request: AnyRequest) -> Reply:
        try:
            reply = ask_daemon(self._data_dir, request)
        except OperationError as error:
            raise OperationError(f"{error}; {_AGAIN}") from None
        if reply is None:
            raise OperationError(f"the daemon has stopped; {_AGAIN}")
        if reply.refusal:
            raise InputError(reply.refusal)
        return reply

    def begin(self, line: AuditLine) -> None:
        self._ask(AuditEntry(line))

    def add(self, rows: Sequence[Row]) -> None:
        self._ask(Readings(time.time(), tuple(rows), imported=True))

    def finish(self, on_progress: Callable[[float], None]) -> None:
        self.add(())
        while (share := self._ask(HowFar()).share_done) is not None:
            on_progress(share)
            time.sleep(_POLL_S)


class _Stopped:
    has_daemon = False

    def __init__(self, site_file: SiteFile, store: Store) -> None:
        self.store, self._monitor = store, StoppedMonitor(site_file, store)
        self._monitor.follow_site_file()

    def begin(self, line: AuditLine) -> None:
        self.store.audit.add(line)

    def add(self, rows: Sequence[Row]) -> None:
        self._monitor.enter([Readings(time.time(), tuple(rows), imported=True)])

    def finish(self, on_progress: Callable[[float], None]) -> None:
        self.add(())
        self._monitor.revise(on_progress)


async def take_import(access: "MonitorAccess", plan: Plan, request: Readings | HowFar) -> Reply:
    """The daemon's side."""
    if not access.failover.recording:
        return Reply(failure="the daemon cannot write to its disk")
    if isinstance(request, HowFar):
        return Reply(share_done=access.revised_share if await access.is_awaited() else None)
    if unknown := {name for _, name, _ in request.rows} - plan.sensors.keys():
        return Reply(f"the daemon does not know {some_of(sorted(unknown))} yet; reload it first")
    try:
        await access.enter([request])
    except sqlite3.Error as error:
        return Reply(failure=f"the store cannot be written: {error}")
    return Reply()
