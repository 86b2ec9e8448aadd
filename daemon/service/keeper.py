"""Keep the monitor going whatever becomes of its store. Warning outranks recording."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from daemon.monitor.events import AlarmEvent
from daemon.monitor.inputs import Input, Notice, Origin, Start
from daemon.service.engine import DamagedCheckpointError, Engine, Progress
from daemon.service.setup import Setup
from daemon.site.rules import DisplacementRule
from daemon.store import retention, safekeeping
from daemon.store.database import FILE_NAME, Database
from daemon.store.store import Store
from daemon.version import VERSION

log = logging.getLogger("brinkwatch")

_MEMORY_BUDGET_BYTES = 48e6
_FAULT_STANDS_S = 3600.0


class Keeper:
    """Owns the store and the engine. All its methods run on the monitor's thread."""

    store: Store
    engine: Engine

    def __init__(self, data_dir: Path, clock: Callable[[], float]) -> None:
        self._data_dir, self._clock = data_dir, clock
        self.recording = True
        self._mirrored = safekeeping.read_mirror(data_dir)
        self._passing_faults: dict[str, float] = {}

    def open(self, setup: Setup) -> None:
        try:
            self._open(Database(self._data_dir / FILE_NAME), setup)
            with suppress(OSError):
                safekeeping.keep_reserve(self._data_dir)
        except (sqlite3.Error, DamagedCheckpointError) as error:
            if hasattr(self, "store"):
                self.store.database.close()
            database, notice = self._successor(error)
            self._open(database, setup)
            self.store.journal.append([notice])

    def _open(self, database: Database, setup: Setup) -> None:
        self.store = Store(database)
        self.engine = Engine(self.store)
        self.store.outbox.retry_set_aside()
        self.start(setup, reload=False)

    def start(self, setup: Setup, reload: bool) -> None:
        site, history = setup.site, self.store.history
        origins = tuple(
            Origin(sensor, rule.since, value)
            for rule in site.alarms
            if isinstance(rule, DisplacementRule)
            for sensor in rule.watched(site.assets[rule.asset])
            if (value := history.first_value(sensor, rule.since)) is not None
        )
        if reload:
            self.engine.checkpoint()
        mirror = None if reload else self._mirrored
        self.store.links.forget_troubles()
        self.store.journal.append(
            [Start(self._clock(), VERSION, setup.source, origins, reload, mirror)]
        )

    def advance(self) -> Progress | None:
        progress = self.engine.advance()
        if progress and any(isinstance(event, AlarmEvent) for event in progress.events):
            self._mirror()
        return progress

    def _mirror(self) -> None:
        assert self.engine.monitor
        if (content := self.engine.monitor.board.mirror()) != self._mirrored:
            try:
                safekeeping.write_mirror(self._data_dir, content)
                self._mirrored = content
            except OSError as error:
                log.error("the alarms cannot be mirrored: %s", error.strerror)

    def recover(self, error: sqlite3.Error, setup: Setup) -> None:
        """After a failure of the store, go on with another."""
        if not self.recording:
            raise error
        old, unprocessed = self.store, self._unprocessed()
        database, notice = self._successor(error)
        with database.transaction():
            safekeeping.carry_over(old.database, database, from_memory=False)
            self._move_to(Store(database), unprocessed)
            if self.engine.monitor is None:
                self.start(setup, reload=False)
            self.store.journal.append([notice])
        with suppress(sqlite3.Error):
            old.database.close()

    def _successor(self, error: Exception) -> tuple[Database, Notice]:
        now = self._clock()
        if safekeeping.is_damage(error) or isinstance(error, DamagedCheckpointError):
            with suppress(OSError, sqlite3.Error):
                folder = safekeeping.set_aside(self._data_dir)
                message = f"the store is damaged ({error}), and is set aside in {folder}"
                self._passing_faults["damaged_store"] = now
                return Database(self._data_dir / FILE_NAME), Notice(now, "damaged_store", message)
        self.recording = False
        safekeeping.spend_reserve(self._data_dir)
        message = f"{self._data_dir} cannot be written ({error}); alarms go on, from memory"
        return Database(None), Notice(now, "not_recording", message)

    def _unprocessed(self) -> list[Input]:
        """Catches up first, since what was told before a crash must not be told again."""
        entries: list[Input] = []
        with suppress(sqlite3.Error):
            while self.engine.is_catching_up and self.engine.advance():
                pass
            entries.extend(entry.input for entry in self.store.journal.scan(self.engine.position))
        return entries

    def _move_to(self, store: Store, unprocessed: list[Input]) -> None:
        self.engine = self.engine.continued_in(store)
        self.store = store
        store.journal.append(unprocessed)

    def disk_is_back(self) -> bool:
        with suppress(OSError):
            safekeeping.keep_reserve(self._data_dir)
            return True
        return False

    def return_to_disk(self) -> None:
        memory, engine, database = self.store, self.engine, None
        try:
            unprocessed, database = self._unprocessed(), Database(self._data_dir / FILE_NAME)
            with database.transaction():
                safekeeping.carry_over(memory.database, database, from_memory=True)
                self._move_to(
                    Store(database), [*unprocessed, Notice(self._clock(), "not_recording")]
                )
        except sqlite3.Error as error:
            self.store, self.engine = memory, engine
            safekeeping.spend_reserve(self._data_dir)
            if database:
                database.close()
            if safekeeping.is_damage(error):
                with suppress(OSError):
                    safekeeping.set_aside(self._data_dir)
            return
        self.recording = True
        memory.database.close()

    def make_room(self, setup: Setup) -> bool:
        """Whether there is anything to prune, after making sure that it can be."""
        budget = setup.site.storage.budget if self.recording else _MEMORY_BUDGET_BYTES
        if crowded := self.store.database.used_bytes() > budget:
            self.engine.checkpoint()  # only what a checkpoint covers may leave the journal
        return crowded

    def prune(self, setup: Setup) -> list[Notice]:
        """Slow, so it runs beside the monitor's thread. Returns the faults that begin or end."""
        now, storage = self._clock(), setup.site.storage
        budget = storage.budget if self.recording else _MEMORY_BUDGET_BYTES
        margin = storage.keep_around_alarms if self.recording else None
        outcome = retention.enforce(self.store, now, budget, margin)
        faults: dict[str, str | None] = {"over_budget": None}
        if outcome.over_budget:
            faults["over_budget"] = (
                "the store is over storage.budget; raise it, or `brinkwatch release` old alarms"
            )
        for cause, since in list(self._passing_faults.items()):
            if not 0 <= now - since < _FAULT_STANDS_S:
                faults[cause] = None
                del self._passing_faults[cause]
        if outcome.dropped:
            self._passing_faults["dropped"] = now
            faults["dropped"] = (
                "InfluxDB's backlog outgrew storage.budget; its oldest points are dropped"
            )
        standing = self.engine.monitor.health.notices if self.engine.monitor else {}
        return [Notice(now, c, text) for c, text in faults.items() if (c in standing) != bool(text)]
