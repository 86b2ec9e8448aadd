"""The SQLite connection: durable, versioned, and shared between threads."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

from daemon.errors import OperationError

FORMAT = 1
FILE_NAME = "brinkwatch.db"
_BUSY_TIMEOUT_S = 30
_ROWS_AT_ONCE = 512
_WAL_KEPT_BYTES = 16 << 20


class Database:
    def __init__(self, path: Path | None, read_only: bool = False) -> None:
        """With no path, the database lives in memory."""
        self._lock = threading.RLock()
        self._connection = connect(path, read_only)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """On disk when the outermost block ends."""
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._connection.commit()
            finally:
                if self._connection.in_transaction:
                    self._connection.rollback()

    def reading(self) -> AbstractContextManager[object]:
        """Holds off this process's writers, so that several queries agree."""
        return self._lock

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with self._lock:
            return self._connection.execute(sql, parameters).fetchall()

    def scalar(self, sql: str, *parameters: object) -> Any:
        rows = self.query(sql, *parameters)
        return rows[0][0] if rows else None

    def change(self, sql: str, *parameters: object) -> int:
        """Returns the number of rows changed."""
        with self.transaction():
            return self._connection.execute(sql, parameters).rowcount

    def change_many(self, sql: str, rows: Iterable[Sequence[object]]) -> int:
        with self.transaction():
            return self._connection.executemany(sql, rows).rowcount

    def insert(self, into: str, rows: Sequence[Sequence[object]], on_conflict: str = "") -> None:
        """`into` is a statement up to VALUES.

        Python lets go of its interpreter lock at every step of a statement, and must then queue
        for it behind the monitor; so many rows go in one step.
        """
        start = 0
        with self.transaction():
            while left := len(rows) - start:
                # Powers of two keep the statements few enough to stay compiled.
                count = min(_ROWS_AT_ONCE, 1 << left.bit_length() - 1)
                places = ",".join([f"({','.join('?' * len(rows[0]))})"] * count)
                values = list(chain.from_iterable(rows[start : start + count]))
                self._connection.execute(f"{into} VALUES {places} {on_conflict}", values)
                start += count

    def used_bytes(self) -> int:
        """The file does not shrink, but freed pages are used again."""
        pages = self.scalar("PRAGMA page_count") - self.scalar("PRAGMA freelist_count")
        return int(pages * self.scalar("PRAGMA page_size"))

    def close(self) -> None:
        with self._lock:
            self._connection.close()


def connect(path: Path | None, read_only: bool = False) -> sqlite3.Connection:
    address = (
        f"{path.resolve().as_uri()}?mode={'ro' if read_only else 'rwc'}" if path else ":memory:"
    )
    connection = sqlite3.connect(
        address, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
    )
    try:
        found = connection.execute("PRAGMA user_version").fetchone()[0]
        if found > FORMAT:
            raise OperationError(
                f"{path} has format {found}, and this version reads up to {FORMAT}; "
                "upgrade Brinkwatch"
            )
        if read_only:
            return connection
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
        if found == 0:
            schema = files(__package__).joinpath("schema.sql").read_text()
            connection.executescript(f"BEGIN; {schema} PRAGMA user_version = {FORMAT}; COMMIT;")
    except BaseException:
        connection.close()
        raise
    return connection
