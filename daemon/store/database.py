"""A connection to the store: the daemon's one writer, or one of any number of readers."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

from daemon.errors import OperationError

FORMAT = 2
FILE_NAME = "brinkwatch.db"
_BUSY_TIMEOUT_S = 30
_ROWS_AT_ONCE = 256
_WAL_KEPT_BYTES, _WAL_FULL_BYTES = 16 << 20, 4 << 20
# A commit writes every page that it touches whole, and most change only a few bytes of each.
_PAGE_BYTES = 1024
_MIGRATIONS = {
    1: """
        ALTER TABLE journal ADD COLUMN crc INTEGER;
        CREATE TABLE renames (old TEXT NOT NULL, new TEXT NOT NULL, until REAL NOT NULL);
        CREATE TABLE files (
            path TEXT PRIMARY KEY,
            size INTEGER NOT NULL,
            digest BLOB NOT NULL,
            readings INTEGER NOT NULL,
            settings TEXT NOT NULL
        ) WITHOUT ROWID;
        CREATE TABLE checkpoint_pieces (
            id INTEGER PRIMARY KEY,
            position INTEGER NOT NULL,
            body BLOB NOT NULL
        );
        CREATE INDEX pieces_by_checkpoint ON checkpoint_pieces (position);
        CREATE TRIGGER pieces_go_with_their_checkpoint AFTER DELETE ON checkpoints
        BEGIN DELETE FROM checkpoint_pieces WHERE position = old.position; END;
    """,
}
_FORMAT_1_AS_TODAYS = """
    PRAGMA temp_store = MEMORY;
    CREATE TEMP VIEW journal AS SELECT *, NULL AS crc FROM main.journal;
    CREATE TEMP TABLE renames (old, new, until);
    CREATE TEMP TABLE checkpoint_pieces (id, position, body);
"""


class Database:
    def __init__(self, path: Path | None, read_only: bool = False) -> None:
        """With no path, the database lives in memory."""
        self._lock = threading.RLock()
        self.path, self._read_only = path, read_only
        self._connection = _connect_to_read(path) if path and read_only else connect(path)
        self._is_synced = True

    @contextmanager
    def reader(self) -> Iterator["Database"]:
        """A connection that never holds up this one. A database in memory has only the one."""
        if self.path is None or self._read_only:
            yield self
        else:
            with closing(Database(self.path, read_only=True)) as reader:
                yield reader

    @contextmanager
    def transaction(self, synced: bool = True) -> Iterator[None]:
        """On disk when the outermost block ends.

        One that is not `synced` outlasts a kill, but a power cut may undo it, whole, until the
        next that is.
        """
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            if synced != self._is_synced:
                self._connection.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
                self._is_synced = synced
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._connection.commit()
            finally:
                if self._connection.in_transaction:
                    self._connection.rollback()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Several queries that agree."""
        with self._lock:
            self._connection.execute("SAVEPOINT snapshot")
            try:
                yield
            finally:
                self._connection.execute("RELEASE snapshot")

    def query(self, sql: str, *parameters: object) -> list[Any]:
        with self._lock:
            return self._connection.execute(sql, parameters).fetchall()

    def stream(self, sql: str, *parameters: object) -> Iterator[Any]:
        """Only for a reader, which one thread has to itself."""
        return self._connection.execute(sql, parameters)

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

    def copy_to(self, path: Path) -> None:
        """With today's size of page, whatever this one has."""
        self.query(f"PRAGMA page_size = {_PAGE_BYTES}")
        self.query("VACUUM INTO ?", str(path))

    def shorten_log(self) -> None:
        """Readers that overlap without a pause would let the write-ahead log grow for ever."""
        if self.path and not self._read_only:
            with closing(_open(self.path, "mode=rw")) as connection:
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        with self._lock:
            self._connection.close()


def connect(path: Path | None) -> sqlite3.Connection:
    """For writing. Creates or migrates the store."""
    connection = _open(path, "mode=rwc")
    try:
        found = _format_of(connection, path)
        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # an existing store keeps its own
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
        (page_bytes,) = connection.execute("PRAGMA page_size").fetchone()
        connection.execute(f"PRAGMA wal_autocheckpoint = {_WAL_FULL_BYTES // page_bytes}")
        connection.execute("PRAGMA cache_size = -1000")  # in kB; the system caches the rest
        connection.execute("PRAGMA secure_delete = OFF")  # Debian's would write zeros over it all
        if found < FORMAT:
            schema = files(__package__).joinpath("schema.sql").read_text()
            script = "".join(_MIGRATIONS[old] for old in range(found, FORMAT)) if found else schema
            connection.executescript(f"BEGIN; {script} PRAGMA user_version = {FORMAT}; COMMIT;")
    except BaseException:
        connection.close()
        raise
    return connection


def _connect_to_read(path: Path) -> sqlite3.Connection:
    """Changes nothing, so a store of an older format is only shown as today's."""
    try:
        return _read(path, "mode=ro")
    except sqlite3.OperationalError:
        # Sharing a write-ahead log needs a file beside it, which a full or read-only disk refuses.
        if os.access(f"{path}-wal", os.F_OK):
            with suppress(sqlite3.OperationalError):
                return _read(path, "mode=ro&vfs=unix-none", "PRAGMA locking_mode = EXCLUSIVE")
        return _read(path, "mode=ro&immutable=1")


def _read(path: Path, options: str, first: str = "") -> sqlite3.Connection:
    connection = _open(path, options)
    try:
        connection.executescript(first)
        if _format_of(connection, path) == 1:
            connection.executescript(_FORMAT_1_AS_TODAYS)
    except BaseException:
        connection.close()
        raise
    return connection


def _open(path: Path | None, options: str) -> sqlite3.Connection:
    address = f"{path.resolve().as_uri()}?{options}" if path else ":memory:"
    connection = sqlite3.connect(
        address, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
    )
    # One damaged letter must not make a whole table unreadable.
    connection.text_factory = partial(bytes.decode, errors="replace")
    return connection


def _format_of(connection: sqlite3.Connection, path: Path | None) -> int:
    found: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise OperationError(
            f"{path} has format {found}, and this version reads up to {FORMAT}; upgrade Brinkwatch"
        )
    return found
