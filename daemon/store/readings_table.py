"""Look up single readings in the store, and renew their values. A raw value is never changed."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from daemon.monitor.events import Reading
from daemon.monitor.inputs import Row
from daemon.store.database import Database
from daemon.store.renames import Name, Renames

_KEYS_AT_ONCE = 256

Key = tuple[float, str]
"""A time and a sensor."""


class ReadingsTable:
    """For one short piece of work, since it remembers the sensors' former names."""

    def __init__(self, database: Database) -> None:
        self._database, self._renames = database, Renames(database)
        self._names: dict[str, list[Name]] = {}

    def _stored_as(self, time: float, sensor: str) -> list[str]:
        if sensor not in self._names:
            self._names[sensor] = self._renames.names(sensor)
        return [name for name, after, until in self._names[sensor] if after < time <= until]

    def raws(self, keys: Iterable[Key]) -> dict[Key, float]:
        """Of those that are there."""
        wanted = [(key, name) for key in keys for name in self._stored_as(*key)]
        found = {}
        for start in range(0, len(wanted), _KEYS_AT_ONCE):
            own = wanted[start : start + _KEYS_AT_ONCE]
            # Powers of two and one row, for the reasons that `Database.insert` gives.
            own += own[-1:] * ((1 << (len(own) - 1).bit_length()) - len(own))
            places = ",".join(f"({number},?,?)" for number in range(len(own)))
            text = self._database.scalar(
                f"WITH wanted (number, time, sensor) AS (VALUES {places}) "
                "SELECT group_concat(number || '/' || quote(raw)) "
                "FROM wanted CROSS JOIN readings USING (time, sensor)",
                *chain.from_iterable((key[0], name) for key, name in own),
            )
            for number, _, raw in (each.partition("/") for each in (text or "").split(",") if each):
                found[own[int(number)][0]] = float(raw)
        return found

    def sift(self, rows: Sequence[Row]) -> "Sifted":
        stored = self.raws((time, sensor) for time, sensor, _ in rows)
        new = [row for row in rows if row[:2] not in stored]
        conflicts = [(row, raw) for row in rows if (raw := stored.get(row[:2], row[2])) != row[2]]
        return Sifted(new, conflicts)

    def last_before(self, sensor: str, time: float, since: float, count: int) -> list[Row]:
        """Those that have a value, the earliest first. `since` keeps the search short."""
        own, names = self._renames.condition(sensor)
        rows = self._database.query(
            f"SELECT time, raw FROM readings WHERE time < ? AND time >= ? AND {own} "
            "AND value IS NOT NULL ORDER BY time DESC LIMIT ?",
            *(time, since, *names, count),
        )
        return [(at, sensor, raw) for at, raw in reversed(rows)]

    def renew(self, changed: Collection[Reading], added: Collection[Reading]) -> None:
        """A derived sensor's readings may be added, and its raw value is only a result too."""
        database = self._database
        with database.transaction():
            database.change_many(
                "UPDATE readings SET value = ?, raw = ? WHERE time = ? AND sensor = ?",
                [
                    (each.value, each.raw, each.time, name)
                    for each in changed
                    for name in self._stored_as(each.time, each.sensor)
                ],
            )
            rows = [(each.time, each.sensor, each.value, each.raw) for each in added]
            database.insert("INSERT OR REPLACE INTO readings", rows)
            for sensor in {each.sensor for each in added}:
                database.change(
                    "INSERT INTO tallies VALUES (?1, ?2, 0, 0, 0, NULL, NULL) "
                    "ON CONFLICT (sensor) DO UPDATE SET readings = readings + ?2",
                    *(sensor, sum(each.sensor == sensor for each in added)),
                )
            self.note_latest([*changed, *added])

    def note_latest(self, readings: Iterable[Reading]) -> None:
        """For readings that did not come in order, and yet may be a sensor's latest."""
        latest = {each.sensor: each for each in sorted(readings, key=lambda each: each.time)}
        self._database.change_many(
            "UPDATE tallies SET last_time = ?2, last_value = ?3 "
            "WHERE sensor = ?1 AND coalesce(last_time <= ?2, true)",
            [(each.sensor, each.time, each.value) for each in latest.values()],
        )


class Sifted(NamedTuple):
    new: list[Row]
    conflicts: list[tuple[Row, float]]
    """Rows whose time has another raw value in the store, with that value."""
