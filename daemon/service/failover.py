"""Keep the monitor going whatever becomes of its store. Warning outranks recording."""

import logging
import math
import sqlite3
import time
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
_FAULT_STANDS_S, _RETRY_S = 3600.0, 300.0


class Failover:
    """Owns the store and the engine. Its methods run on the monitor's thread, but for `prune`."""

    store: Store
    engine: Engine

    def __init__(self, data_dir: Path, clock: Callable[[], float]) -> None:
        self._data_dir, self._clock = data_dir, clock
        self.recording = True
        self._mirrored = safekeeping.read_mirror(data_dir)
        self._next_return = self._next_pruning = 0.0
        self._passing_faults: dict[str, float] = {}

    def open(self, setup: Setup) -> None:
        notice = None
        try:
            self._resume_from_disk()
        except (sqlite3.Error, DamagedCheckpointError) as error:
            database, notice = self._successor(error)
            self._resume(database)
        try:
            self.store.outbox.retry_set_aside()
            self.start(setup, reload=False)
        except sqlite3.Error as error:
            notice = self._leave_store(error)
            self.start(setup, reload=False)
        if notice:
            self.store.journal.append([notice])
        if self.recording:
            self._has_reserve()

    def _resume_from_disk(self) -> None:
        try:
            self._resume(Database(self._data_dir / FILE_NAME))
        except sqlite3.OperationalError:
            # Even reading needs a little room, and the monitor's memory is worth the reserve.
            safekeeping.spend_reserve(self._data_dir)
            self._resume(Database(self._data_dir / FILE_NAME))

    def _resume(self, database: Database) -> None:
        try:
            self.engine = Engine(store := Store(database))
        except BaseException:
            database.close()
            raise
        self.store = store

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
        if (content := self.engine.monitor.open_alarms.mirror()) != self._mirrored:
            try:
                safekeeping.write_mirror(self._data_dir, content)
                self._mirrored = content
            except OSError as error:
                log.error("the alarms cannot be mirrored: %s", error.strerror)

    def recover(self, error: sqlite3.Error, setup: Setup) -> None:
        """After a failure of the store, go on with another."""
        notice = self._leave_store(error)
        if self.engine.monitor is None:
            self.start(setup, reload=False)
        self.store.journal.append([notice])

    def _leave_store(self, error: sqlite3.Error) -> Notice:
        if not self.recording:
            raise error
        old, unprocessed = self.store, self._unprocessed()
        database, notice = self._successor(error)
        with database.transaction():
            safekeeping.carry_over(old.database, database, from_memory=False)
            self._move_to(Store(database), unprocessed)
        with suppress(sqlite3.Error):
            old.database.close()
        return notice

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
        return time.monotonic() >= self._next_return and self._has_reserve()

    def _has_reserve(self) -> bool:
        with suppress(OSError):
            safekeeping.keep_reserve(self._data_dir)
            return True
        return False

    def return_to_disk(self) -> None:
        memory, engine, database = self.store, self.engine, None
        self._next_return = time.monotonic() + _RETRY_S  # each try interrupts the links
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

    def _budget(self, setup: Setup) -> float:
        if time.monotonic() < self._next_pruning:
            return math.inf
        return setup.site.storage.budget if self.recording else _MEMORY_BUDGET_BYTES

    def prepare_pruning(self, setup: Setup) -> None:
        if self.store.database.used_bytes() > self._budget(setup):
            self.engine.checkpoint()  # only what a checkpoint covers may leave the journal

    def prune(self, setup: Setup) -> list[Notice]:
        """Slow, so it runs beside the monitor's thread. Returns the faults that begin or end."""
        now, storage, budget = self._clock(), setup.site.storage, self._budget(setup)
        if budget == math.inf:
            return []
        margin = storage.keep_around_alarms if self.recording else None
        outcome = retention.enforce(self.store, now, budget, margin)
        faults: dict[str, str | None] = {"over_budget": None}
        if outcome.over_budget:
            self._next_pruning = time.monotonic() + _RETRY_S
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
