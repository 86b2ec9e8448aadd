"""A renamed sensor's record. Stored rows keep the name that they came under."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daemon.store.database import Database


class Name(NamedTuple):
    """The rows under this name, in this period, are one sensor's."""

    name: str
    after: float
    until: float


class Renames:
    def __init__(self, database: Database) -> None:
        self._database = database

    def follow(self, renamed: Mapping[str, str], now: float) -> None:
        """Takes today's names by the former ones. One that is done has no tally left."""
        database = self._database
        for old, new in renamed.items():
            for (last,) in database.query("SELECT last_time FROM tallies WHERE sensor = ?", old):
                database.change(
                    "INSERT INTO renames VALUES (?,?,?)", old, new, max(now, last or now)
                )
                database.change(
                    "INSERT INTO tallies SELECT ?, readings, late, duplicates, rejects, last_time, "
                    "last_value FROM tallies WHERE sensor = ? ON CONFLICT (sensor) DO UPDATE SET "
                    "readings = readings + excluded.readings, late = late + excluded.late, "
                    "duplicates = duplicates + excluded.duplicates, "
                    "rejects = rejects + excluded.rejects",
                    *(new, old),
                )
                database.change("DELETE FROM tallies WHERE sensor = ?", old)

    def names(self, sensor: str, until: float = math.inf) -> list[Name]:
        """A name that was given up may since have gone to another sensor."""
        sql = "SELECT max(until) FROM renames WHERE old = ? AND until < ?"
        after = self._database.scalar(sql, sensor, until) or -math.inf
        sql = "SELECT old, until FROM renames WHERE new = ? AND until > ? AND until < ?"
        earlier = self._database.query(sql, sensor, after, until)
        return [Name(sensor, after, until), *(n for row in earlier for n in self.names(*row))]

    def condition(self, sensor: str) -> tuple[str, list[object]]:
        """SQL for the sensor's rows, with its parameters."""
        names = self.names(sensor)
        each = " OR ".join(["sensor = ? AND time > ? AND time <= ?"] * len(names))
        return f"({each})", [value for name in names for value in name]

    def today(self) -> dict[str, list[tuple[float, str]]]:
        """For each former name: up to when its rows belong to which sensor of today."""
        heirs: dict[str, list[tuple[float, str]]] = {}
        for (new,) in self._database.query("SELECT DISTINCT new FROM renames"):
            for name, _, until in self.names(new)[1:]:
                heirs.setdefault(name, []).append((until, new))
        return {name: sorted(periods) for name, periods in heirs.items()}
