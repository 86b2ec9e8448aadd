"""A data folder whose store fails: damage, and the room that is kept for a full disk."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path

from daemon.store.database import FILE_NAME

_RESERVE_BYTES = 16 << 20
_ROOM_TO_RESUME_BYTES = 4 << 20
_LEFT_BY_A_RUN = ("reserve", "alarms.json", "sensors.json")


class EmptiedStoreError(sqlite3.DatabaseError):
    """SQLite takes an empty file for a new database."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def check_not_emptied(data_dir: Path) -> None:
    path = data_dir / FILE_NAME
    if any(os.access(data_dir / name, os.F_OK) for name in _LEFT_BY_A_RUN):
        if not path.exists():
            raise EmptiedStoreError("its file is missing")
        if not path.stat().st_size:
            raise EmptiedStoreError("its file is empty")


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


def has_room_again(data_dir: Path, wanted_bytes: int) -> bool:
    """For the reserve and well beyond it, since spending the reserve itself makes room."""
    needed, path = _RESERVE_BYTES + _ROOM_TO_RESUME_BYTES + wanted_bytes, data_dir / FILE_NAME
    with suppress(OSError):
        data_dir.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(data_dir).free >= needed:
            # A quota or a limit on a file's size shows only when it is tried.
            with tempfile.TemporaryFile(dir=data_dir) as trial:
                os.posix_fallocate(
                    trial.fileno(), path.stat().st_size if path.exists() else 0, needed
                )
            return True
    return False


def spend_reserve(data_dir: Path) -> None:
    with suppress(OSError):
        (data_dir / "reserve").unlink()
