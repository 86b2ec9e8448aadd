"""Run a store's or an export's journal again, under the site files that were in force."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daemon.errors import InputError
from daemon.monitor.events import Output
from daemon.monitor.inputs import Start
from daemon.monitor.plan import Plan, plan_site
from daemon.service.engine import Replayer
from daemon.store.database import Database
from daemon.store.journal import Checkpoint
from daemon.store.store import Store


@dataclass(frozen=True)
class Rerun:
    plan: Plan
    """The last one in force."""
    span: tuple[float, float]
    size: int
    outputs: Callable[[Callable[[int], None]], Iterator[Output]]


@contextmanager
def opened_journal(path: Path) -> Iterator[Rerun]:
    try:
        with closing(Database(path, read_only=True)) as database:
            yield _rerun(path, Store(database))
    except sqlite3.Error as error:
        raise InputError(f"{path}: is not a readable Brinkwatch store ({error})") from None


def _rerun(path: Path, store: Store) -> Rerun:
    journal, database = store.journal, store.database
    checkpoint = journal.checkpoint_before(0)
    if checkpoint is None:
        raise InputError(f"{path}: holds nothing to replay yet")
    shown_from = database.scalar("SELECT position FROM period") or 0
    last = _start(store, database.scalar("SELECT max(position) FROM journal WHERE kind = 'start'"))
    ((since, until),) = database.query(
        "SELECT min(time), max(time) FROM (SELECT time FROM events "
        "UNION ALL SELECT time FROM readings "
        "UNION ALL SELECT at FROM journal WHERE position = (SELECT max(position) FROM journal))"
    )

    def outputs(advance: Callable[[int], None]) -> Iterator[Output]:
        replayer = _resumed(store, checkpoint)
        for position, entry in journal.scan(checkpoint.position):
            told = replayer.apply(entry)
            advance(1)
            if position >= shown_from:
                yield from told

    size = journal.end() - checkpoint.position
    return Rerun(plan_site(last.source, last.version), (since, until), size, outputs)


def _start(store: Store, position: int) -> Start:
    start = store.journal.entry(position)
    assert isinstance(start, Start)
    return start


def _resumed(store: Store, checkpoint: Checkpoint) -> Replayer:
    replayer = Replayer()
    replayer.resume(_start(store, checkpoint.start), checkpoint.state)
    return replayer
