"""Keep the monitor going whatever becomes of its store. Warning outranks recording."""

import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from daemon.monitor.inputs import Input, Kernels, Notice, Start
from daemon.service.engine import Engine
from daemon.service.mirroring import Mirroring
from daemon.service.setup import Setup
from daemon.store import data_folder
from daemon.store.database import FILE_NAME, Database
from daemon.store.moving import take_along
from daemon.store.store import Store

_DAMAGE_SHOWN_S, _RETRY_S = 3600.0, 300.0


class Failover:
    """Owns the store and the engine. But for `disk_is_back`, it runs on the monitor's thread."""

    store: Store
    engine: Engine

    def __init__(self, data_dir: Path, clock: Callable[[], float]) -> None:
        self._data_dir, self._clock = data_dir, clock
        self.recording = True
        self._next_return = 0.0
        self._last_start = (0, False)
        """Its position in the journal, and whether it was a reload."""

    def open(self, setup: Setup, compiled: bool) -> None:
        notice, mirroring = None, Mirroring(self._data_dir)

        def resume(database: Database) -> None:
            try:
                self.engine = Engine.resumed(store := Store(database), setup.plan, mirroring)
            except BaseException:
                database.close()
                raise
            self.store = store

        refusal = None
        try:
            refusal = self._resume_from_disk(resume)
        except sqlite3.Error as error:
            database, notice = self._successor(error)
            resume(database)
        self.engine.compiled = compiled
        try:
            self.store.outbox.retry_set_aside()
            self.start(setup, reload=False, compiled=compiled)
        except sqlite3.Error as error:
            notice = self._leave_store(refusal or error)
            self.start(setup, reload=False, compiled=compiled)
        if notice:
            self.store.journal.append([notice])
        if self.recording:
            with suppress(OSError):
                data_folder.keep_reserve(self._data_dir)

    def _resume_from_disk(self, resume: Callable[[Database], None]) -> sqlite3.Error | None:
        """Returns the reason, if the store can only be read."""
        path = self._data_dir / FILE_NAME
        data_folder.check_not_emptied(self._data_dir)
        with suppress(sqlite3.OperationalError):
            resume(Database(path))
            return None
        # Even reading needs a little room, and the monitor's memory is worth the reserve.
        data_folder.spend_reserve(self._data_dir)
        try:
            resume(Database(path))
        except sqlite3.OperationalError as error:
            if not os.access(path, os.R_OK):
                raise
            resume(Database(path, read_only=True))
            return error
        return None

    def start(self, setup: Setup, reload: bool, compiled: bool) -> None:
        now, plan = self._clock(), setup.plan
        self.engine.today, self.engine.compiled = plan, compiled
        start = Start(now, plan.version, plan.source, reload=reload, refusal=setup.refusal)
        self.store.links.forget_troubles()
        inputs: list[Input] = [start] if compiled else [start, Kernels(now, ready=False)]
        self._last_start = self.store.journal.append(inputs), reload

    def recover(self, error: sqlite3.Error, setup: Setup) -> None:
        """After a failure of the store, go on with another."""
        position, reload = self._last_start
        is_started = self.engine.position >= position
        notice = self._leave_store(error)
        if not is_started:  # a damaged journal may have swallowed it
            self.start(setup, reload, self.engine.compiled)
        self.store.journal.append([notice])

    def _leave_store(self, error: sqlite3.Error) -> Notice:
        if not self.recording:
            raise error
        old, unprocessed = self.store, self._unprocessed()
        database, notice = self._successor(error)
        with database.transaction():
            take_along(old.database, database, from_memory=False)
            self._move_to(Store(database), unprocessed)
        with suppress(sqlite3.Error):
            old.database.close()
        return notice

    def _successor(self, error: sqlite3.Error) -> tuple[Database, Notice]:
        now = self._clock()
        if data_folder.is_damage(error):
            with suppress(OSError, sqlite3.Error):
                folder = data_folder.set_aside(self._data_dir)
                message = f"the store is damaged ({error}), and is set aside in {folder}"
                notice = Notice(now, "damaged_store", message, _DAMAGE_SHOWN_S)
                return Database(self._data_dir / FILE_NAME), notice
        self.recording = False
        data_folder.spend_reserve(self._data_dir)
        message = f"{self._data_dir} cannot be written ({error}); alarms go on, from memory"
        return Database(None), Notice(now, "not_recording", message)

    def _unprocessed(self) -> list[Input]:
        """Catches up first, since what was told before a crash must not be told again."""
        entries: list[Input] = []
        with suppress(sqlite3.Error):
            while self.engine.is_catching_up and self.engine.advance() is not None:
                pass
        with suppress(sqlite3.Error):
            entries.extend(entry.input for entry in self.store.journal.scan(self.engine.position))
        return entries

    def _move_to(self, store: Store, unprocessed: list[Input]) -> None:
        self.engine = self.engine.continued_in(store)
        self.store, self._last_start = store, (0, False)
        store.journal.append(unprocessed)

    def disk_is_back(self) -> bool:
        if self.recording or time.monotonic() < self._next_return:
            return False
        return data_folder.has_room_again(self._data_dir, self.store.database.used_bytes())

    def return_to_disk(self) -> None:
        memory, engine, database = self.store, self.engine, None
        self._next_return = time.monotonic() + _RETRY_S  # each try interrupts the links
        try:
            data_folder.keep_reserve(self._data_dir)
            unprocessed, database = self._unprocessed(), Database(self._data_dir / FILE_NAME)
            with database.transaction():
                take_along(memory.database, database, from_memory=True)
                self._move_to(
                    Store(database), [*unprocessed, Notice(self._clock(), "not_recording")]
                )
        except (OSError, sqlite3.Error) as error:
            self.store, self.engine = memory, engine
            data_folder.spend_reserve(self._data_dir)
            if database:
                database.close()
            if data_folder.is_damage(error):
                with suppress(OSError):
                    data_folder.set_aside(self._data_dir)
            return
        self.recording = True
        memory.database.close()
