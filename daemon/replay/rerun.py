"""Run a store's or an export's journal again, under the site files that were in force."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daemon.errors import InputError
from daemon.monitor import format_1, resuming
from daemon.monitor.events import Output
from daemon.monitor.inputs import Rebuilt, Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan
from daemon.monitor.planning import plan_site
from daemon.replay.differences import Differences
from daemon.store.database import Database
from daemon.store.store import Store


class Rerun:
    """Today's logic runs, whichever version made the record. `differences` shows the effect."""

    def __init__(self, path: Path, store: Store) -> None:
        self._path, self._store = path, store
        journal, database = store.journal, store.database
        checkpoint = journal.checkpoint_before(0)
        if checkpoint is None:
            raise InputError(f"{path}: holds nothing to replay yet")
        self._checkpoint = checkpoint
        self._shown_from = max(
            database.scalar("SELECT position FROM period") or 0, checkpoint.position + 1
        )
        self.plan = self._plan(journal.start_in_force(journal.end())[1])
        """The last one in force."""
        ((since, until),) = database.query(
            "SELECT min(time), max(time) FROM (SELECT time FROM events "
            "UNION ALL SELECT time FROM readings "
            "UNION ALL SELECT at FROM journal WHERE position = (SELECT max(position) FROM journal))"
        )
        self.span: tuple[float, float] = (since, until)
        self.size = journal.end() - checkpoint.position
        self.recorded_by: list[str] = []
        self.differences = Differences(store.history.events_from(self._shown_from))

    def outputs(self, advance: Callable[[int], None]) -> Iterator[Output]:
        journal, checkpoint = self._store.journal, self._checkpoint
        plan, processed = (
            self._plan(start := journal.start_in_force(checkpoint.start)[1]),
            journal.processed(),
        )
        try:
            monitor = resuming.from_checkpoint(plan, checkpoint.state, checkpoint.at)
        except ValueError as error:
            raise InputError(f"{self._path}: its checkpoint cannot be read ({error})") from None
        _skip_rebuilds(monitor, start, checkpoint.at)
        for each in journal.scan(checkpoint.position):
            position, entry = each.position, each.input
            if isinstance(entry, Start):
                monitor, start = resuming.under(self._plan(entry), monitor), entry
                told = resuming.begin(monitor, entry) + _skip_rebuilds(monitor, entry, entry.at)
            else:
                told = monitor.apply(entry)
            advance(1)
            if position < self._shown_from:
                continue
            if start and start.version not in self.recorded_by:
                self.recorded_by.append(start.version)
            if position <= processed:
                self.differences.compare(position, told)
            yield from told
        self.differences.compare(processed, [])

    def _plan(self, start: Start | None) -> Plan:
        try:
            if start is None:
                raise InputError("it is damaged")
            return plan_site(start.source)
        except InputError as error:
            raise InputError(
                f"{self._path}: a site file in it cannot be used: {error}; "
                "replay its readings with --site instead"
            ) from None


def _skip_rebuilds(monitor: Monitor, start: Start | None, now: float) -> list[Output]:
    """A journal of the first release holds no answers to them."""
    tasks = (
        [*monitor.rebuilds(False), *monitor.rebuilds(True)]
        if start and start.version == format_1.RELEASE
        else []
    )
    return [told for t in tasks for told in monitor.apply(Rebuilt(now, t.sensor, t.serial))]


@contextmanager
def opened_journal(path: Path) -> Iterator[Rerun]:
    try:
        with closing(Database(path, read_only=True)) as database:
            yield Rerun(path, Store(database))
    except sqlite3.Error as error:
        raise InputError(f"{path}: is not a readable Brinkwatch store ({error})") from None
