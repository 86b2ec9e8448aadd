"""The files beside the database that matter when it fails: the reserve, the mirror, the wreck."""

import os
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path

from daemon.store.database import FILE_NAME, Database

_RESERVE_BYTES = 16 << 20


def is_damage(error: BaseException) -> bool:
    """As opposed to a full or failing disk, on which the file itself may be sound."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(data_dir: Path) -> Path:
    """Moves a damaged store into a folder of its own, where nothing overwrites it."""
    folder = Path(tempfile.mkdtemp(prefix="damaged-", dir=data_dir))
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            (data_dir / f"{FILE_NAME}{suffix}").rename(folder / f"{FILE_NAME}{suffix}")
    return folder


def keep_reserve(data_dir: Path) -> None:
    """Claims the room that the mirror will need on a full disk. Raises OSError if there is none."""
    try:
        with (data_dir / "reserve").open("ab") as file:
            os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
    except OSError:
        spend_reserve(data_dir)
        raise


def spend_reserve(data_dir: Path) -> None:
    with suppress(OSError):
        (data_dir / "reserve").unlink()


def read_mirror(data_dir: Path) -> bytes | None:
    with suppress(OSError):
        return (data_dir / "alarms.json").read_bytes()
    return None


def write_mirror(data_dir: Path, content: bytes) -> None:
    """Raises OSError."""
    partial = data_dir / "alarms.json.partial"
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(data_dir / "alarms.json")


def carry_over(old: Database, new: Database, from_memory: bool) -> None:
    """What a successor needs. From disk that is little, since the rest waits there."""
    columns = "destination, urgent, subject, items, refusal, body"
    pressing = "" if from_memory else "WHERE urgent OR destination LIKE 'contact/%'"
    copies = {
        "standing": "SELECT * FROM standing",
        "subscriptions": "SELECT * FROM subscriptions",
        "tallies": "SELECT * FROM tallies",
        f"outbox ({columns})": f"SELECT {columns} FROM outbox {pressing} ORDER BY id",
    }
    if from_memory:
        new.change("DELETE FROM standing")
        new.change("DELETE FROM outbox WHERE urgent OR destination LIKE 'contact/%'")
        copies |= {
            "readings": "SELECT * FROM readings",
            "holds": "SELECT * FROM holds",
            "events": "SELECT NULL, 0, time, type, asset, sensor, body FROM events ORDER BY id",
            "audit": "SELECT NULL, at, kind, subject, NULL, details FROM audit ORDER BY id",
        }
    for table, select in copies.items():
        try:
            rows = old.query(select)
        except sqlite3.Error:
            continue  # a damaged store gives what it can
        new.insert(f"INSERT OR REPLACE INTO {table}", rows)
