"""A data folder: its database, and the lock that gives it to one daemon at a time."""

import fcntl
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from daemon.errors import InputError, OperationError
from daemon.store.audit import Audit
from daemon.store.database import FILE_NAME, Database
from daemon.store.history import History
from daemon.store.journal import Journal
from daemon.store.links import LinkMemory
from daemon.store.outbox import Outbox

_LOCK_NAME = "daemon.lock"
_LOCK_PATIENCE_S = 3.0


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.journal = Journal(database)
        self.history = History(database)
        self.audit = Audit(database)
        self.links = LinkMemory(database)
        self.outbox = Outbox(database)


def has_store(data_dir: Path) -> bool:
    return (data_dir / FILE_NAME).exists()


@contextmanager
def open_store(data_dir: Path) -> Iterator[Store]:
    try:
        with closing(Database(data_dir / FILE_NAME)) as database:
            yield Store(database)
    except sqlite3.Error as error:
        raise OperationError(f"{data_dir / FILE_NAME}: {error}") from None


def existing_store(data_dir: Path) -> AbstractContextManager[Store]:
    if not has_store(data_dir):
        raise InputError(f"{data_dir} holds no store; give this command on the gateway")
    return open_store(data_dir)


@contextmanager
def reading_store(data_dir: Path) -> Iterator[Store]:
    """An empty store stands in where no daemon has run yet, so that looking creates nothing."""
    if has_store(data_dir):
        with open_store(data_dir) as store:
            yield store
    else:
        with closing(Database(None)) as database:
            yield Store(database)


@contextmanager
def claim(data_dir: Path) -> Iterator[None]:
    """The right to run the folder's monitor. The system takes it back from a killed process."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = (data_dir / _LOCK_NAME).open("a")
    except OSError as error:
        raise OperationError(f"site.data_dir: {error.filename}: {error.strerror}") from None
    with lock:
        # Other commands hold the lock for a moment, to see whether a daemon runs.
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not _try_lock(lock.fileno(), fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise OperationError(f"another daemon is already running on {data_dir}")
            time.sleep(0.05)
        yield


def is_claimed(data_dir: Path) -> bool:
    try:
        with (data_dir / _LOCK_NAME).open() as lock:
            return not _try_lock(lock.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
