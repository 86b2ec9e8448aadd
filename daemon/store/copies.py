"""Copies of a store that may be in use: all of it, or the evidence for one period."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daemon.errors import InputError, OperationError
from daemon.store.database import FILE_NAME, connect
from daemon.store.store import Store


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    """Appears under its name only when it is whole."""
    if path.exists():
        raise InputError(f"{path} exists already; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent} is not a folder; create it first")
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        yield partial
        partial.rename(path)
    except (OSError, sqlite3.Error) as error:
        partial.unlink(missing_ok=True)
        raise OperationError(f"{path}: {error}") from None


def back_up(store: Store, path: Path) -> None:
    with _new_file(path) as partial:
        store.database.copy_to(partial)


def export(store: Store, data_dir: Path, since: float, until: float, path: Path) -> int:
    """Returns how many of the inputs that a replay needs have already been pruned."""
    first, last = _positions(store, since, until)
    checkpoint = store.journal.checkpoint_before(first)
    if checkpoint is None:
        raise OperationError("the daemon has taken no checkpoint yet; try again in a moment")
    span = {"start": checkpoint.start, "after": checkpoint.position, "first": first, "last": last}
    span |= {"since": since, "until": until}  # type: ignore[dict-item]
    wanted = {
        "checkpoints": "position = :after",
        "checkpoint_pieces": "position = :after",
        "renames": "true",
        "journal": "position = :start OR position > :after AND position <= :last",
        "readings": "time BETWEEN :since AND :until",
        "events": "position BETWEEN :first AND :last",
        "rejects": "position BETWEEN :first AND :last",
        "audit": "at BETWEEN :since AND :until OR position BETWEEN :first AND :last",
    }
    with _new_file(path) as partial, closing(connect(partial)) as copy:
        copy.execute("ATTACH ? AS source", [f"{(data_dir / FILE_NAME).resolve().as_uri()}?mode=ro"])
        copy.execute("BEGIN")
        for table, condition in wanted.items():
            # The source may still be of an older format, with fewer tables and columns.
            columns = ", ".join(
                row[1] for row in copy.execute(f"PRAGMA source.table_info({table})")
            )
            rows = f"SELECT {columns} FROM source.{table} WHERE {condition}"
            if columns:
                copy.execute(f"INSERT INTO main.{table} ({columns}) {rows}", span)
        copy.execute("INSERT INTO main.period VALUES (:first)", span)
        copy.execute("UPDATE main.progress SET position = :last", span)
        (kept,) = copy.execute(
            "SELECT count(*) FROM main.journal WHERE position > :after", span
        ).fetchone()
        copy.commit()
        copy.execute("DETACH source")
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on read-only media
    return max(0, int(last - checkpoint.position - kept))


def _positions(store: Store, since: float, until: float) -> tuple[int, int]:
    """What was received in the period, and whatever else gave rise to its events."""
    ((first, last),) = store.database.query(
        "SELECT min(position), max(position) FROM ("
        "SELECT position FROM journal WHERE at BETWEEN ?1 AND ?2 AND position <= ?3 UNION ALL "
        "SELECT position FROM events WHERE time BETWEEN ?1 AND ?2)",
        *(since, until, store.journal.processed()),
    )
    if first is None:
        raise InputError("the store holds nothing for this period; check --from and --to")
    return first, last
