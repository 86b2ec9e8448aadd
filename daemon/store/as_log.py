"""The raw readings in a daemon's own store, or in an export from it."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from daemon.store.database import Database
from daemon.store.renames import Renames
from sensors.errors import LogError
from sensors.logs.options import LogOptions
from sensors.times import CALENDAR


def is_store(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


class StoredReadings:
    def __init__(self, path: Path, options: LogOptions) -> None:
        self.path, self.axis = path, CALENDAR
        self.units: dict[str, str | None] = {}
        self.notes: list[str] = []
        self._chosen = set(options.sensors)

    def readings(
        self, on_bytes: Callable[[int], None] | None = None
    ) -> Iterator[tuple[float, str, float]]:
        try:
            with closing(Database(self.path, read_only=True)) as database:
                heirs = Renames(database).today()
                for time, name, raw in database.stream("SELECT time, sensor, raw FROM readings"):
                    sensor = next((new for end, new in heirs.get(name, ()) if time <= end), name)
                    self.units.setdefault(sensor)
                    if not self._chosen or sensor in self._chosen:
                        yield time, sensor, raw
        except sqlite3.Error as error:
            raise LogError(self.path, f"is not a readable Brinkwatch store ({error})") from None
