"""The store's tables together, and the ways to open it."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from daemon.errors import InputError, OperationError
from daemon.store.audit import Audit
from daemon.store.database import FILE_NAME, Database
from daemon.store.files import Files
from daemon.store.history import History
from daemon.store.journal import Journal
from daemon.store.links import LinkMemory
from daemon.store.outbox import Outbox
from daemon.store.renames import Renames


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.journal = Journal(database)
        self.history = History(database)
        self.audit = Audit(database)
        self.links = LinkMemory(database)
        self.outbox = Outbox(database)
        self.files = Files(database)
        self.renames = Renames(database)

    @contextmanager
    def reader(self) -> Iterator["Store"]:
        """For any question that could be slow, so that no alarm waits for it."""
        with self.database.reader() as database:
            yield Store(database)


def has_store(data_dir: Path) -> bool:
    path = data_dir / FILE_NAME
    return path.exists() and path.stat().st_size > 0


@contextmanager
def open_store(data_dir: Path, read_only: bool = False) -> Iterator[Store]:
    try:
        with closing(Database(data_dir / FILE_NAME, read_only)) as database:
            yield Store(database)
    except sqlite3.Error as error:
        raise OperationError(f"{data_dir / FILE_NAME}: {error}") from None


def require_store(data_dir: Path) -> None:
    if not has_store(data_dir):
        raise InputError(f"{data_dir} holds no store; give this command on the gateway")


def existing_store(data_dir: Path, read_only: bool = True) -> AbstractContextManager[Store]:
    require_store(data_dir)
    return open_store(data_dir, read_only)


@contextmanager
def reading_store(data_dir: Path) -> Iterator[Store]:
    """An empty store stands in where no daemon has run yet, so that looking creates nothing."""
    if has_store(data_dir):
        with open_store(data_dir, read_only=True) as store:
            if store.database.scalar("PRAGMA user_version"):
                yield store
                return
    with closing(Database(None)) as database:
        yield Store(database)
