"""The history sensor by sensor, so that a year of one need not be sifted from a year of all.

`readings` is in the order of time, which spares the flash card. So older stretches of it, the
blocks, are copied here with one packed row for each sensor. The copy is only a cache: a trigger
drops a block as soon as anything in its stretch changes, and what no block covers is read from
`readings` and `events` themselves.
"""

import math
import sqlite3
import zlib
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from daemon.errors import OperationError
from daemon.store.database import Database

Floats = NDArray[np.float64]

READINGS_A_BLOCK = 200_000
_READINGS_AN_EVENT = 4
_BYTES_A_COMMIT = 200_000  # so that the monitor never waits long for the writer
_DROP_BLOCK = (
    "DELETE FROM blocks WHERE since <= {0}.time "
    "AND id = (SELECT id FROM blocks WHERE until > {0}.time ORDER BY until LIMIT 1);"
)
_SCHEMA = (
    # A block runs from `since` to just before `until`.
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, "
    "since REAL NOT NULL, until REAL NOT NULL UNIQUE, whole INTEGER NOT NULL)",
    "CREATE TABLE block_rows (block INTEGER NOT NULL, sensor TEXT NOT NULL, "
    "events BLOB NOT NULL, readings BLOB NOT NULL, PRIMARY KEY (block, sensor))",
    *(
        f"CREATE TRIGGER blocks_follow_{change}_of_{table} AFTER {change} ON {table} "
        f"WHEN min({', '.join(f'{row}.time' for row in rows)}, 9e999) "
        "< (SELECT max(until) FROM blocks) "
        f"BEGIN {''.join(map(_DROP_BLOCK.format, rows))} END"
        for table in ("readings", "events")
        for change, rows in (("insert", ["new"]), ("update", ["old", "new"]), ("delete", ["old"]))
    ),
)
_LISTED = "(SELECT value FROM json_each(?))"
_PLOTTED = "sensor IS NOT NULL AND type NOT IN ('alarm', 'health')"


class Readings(NamedTuple):
    times: Floats
    values: Floats
    """NaN where a reading does not count."""


class _Stretch(NamedTuple):
    since: float
    until: float
    block: int | None = None


class BySensor:
    def __init__(self, database: Database) -> None:
        self._database = database

    def readings(
        self, sensors: Collection[str], since: float, until: float
    ) -> Iterator[dict[str, Readings]]:
        """By their stored names, one stretch after another."""
        until = math.nextafter(until, math.inf)
        while since < until:
            with self._database.snapshot():
                stretch = self._stretch(since, until)
                found = self._copied_readings(stretch, sensors)
                found = self._stored_readings(stretch, sensors) if found is None else found
            yield found
            since = stretch.until

    def events(self, sensor: str, since: float, until: float) -> Iterator[bytes]:
        """The bodies of those that plots show, in the order of time."""
        until = math.nextafter(until, math.inf)
        while since < until:
            with self._database.snapshot():
                stretch = self._stretch(since, until)
                ids = self._copied_events(stretch, sensor)
                which = f"{_PLOTTED} AND time" if ids is None else f"id IN {_LISTED} AND +time"
                rows = self._database.query(
                    f"SELECT body FROM events WHERE {which} BETWEEN ? AND ? AND sensor = ? "
                    "ORDER BY time, id",
                    *([] if ids is None else [_json(ids)]),
                    *(since, math.nextafter(stretch.until, -math.inf), sensor),
                )
            yield from (body for (body,) in rows)
            since = stretch.until

    def copy_a_block(self, writer: Database, before: float) -> bool:
        """Reads with this connection, and writes with `writer`. False if nothing is left to do."""
        try:
            self._tidy(writer)
            stretch = self._next_to_copy(before)
            if stretch:
                self._copy(writer, stretch)
        except sqlite3.Error as error:
            raise OperationError(f"the history cannot be copied by sensor: {error}") from None
        return stretch is not None

    @property
    def _exists(self) -> bool:
        return bool(self._database.scalar("SELECT 1 FROM sqlite_master WHERE name = 'blocks'"))

    def _stretch(self, since: float, until: float) -> _Stretch:
        """The first part of the period: a block's, or no longer than a block."""
        sql = "SELECT since, until, id FROM blocks WHERE until > ? AND whole ORDER BY until LIMIT 1"
        for begins, ends, block in self._database.query(sql, since) if self._exists else ():
            if begins <= since:
                return _Stretch(since, min(ends, until), block)
            until = min(until, begins)
        return _Stretch(since, self._end_of_a_block(since, until) or until)

    def _end_of_a_block(self, since: float, until: float) -> float | None:
        sizes = {"readings": READINGS_A_BLOCK, "events": READINGS_A_BLOCK // _READINGS_AN_EVENT}
        end = None
        for table, rows in sizes.items():
            sql = f"SELECT time FROM {table} WHERE time > ? AND time < ? ORDER BY time LIMIT ?, 1"
            found = self._database.scalar(sql, since, until if end is None else end, rows)
            end = end if found is None else found
        return end

    def _stored_readings(
        self, stretch: _Stretch, sensors: Collection[str] | None
    ) -> dict[str, Readings]:
        # One row a sensor, for the reason that `Database.insert` gives; `quote` loses no digit.
        rows = self._database.query(
            "SELECT sensor, group_concat(quote(time) || ',' || quote(value)) FROM readings "
            f"WHERE time >= ? AND time < ? AND (? OR sensor IN {_LISTED}) GROUP BY sensor",
            *(stretch.since, stretch.until, sensors is None, _json(list(sensors or ()))),
        )
        found = {}
        for sensor, text in rows:
            pairs = np.array(text.replace("NULL", "nan").split(","), float).reshape(-1, 2)
            found[sensor] = Readings(*pairs[np.argsort(pairs[:, 0])].T)
        return found

    def _copied_readings(
        self, stretch: _Stretch, sensors: Collection[str]
    ) -> dict[str, Readings] | None:
        if stretch.block is None:
            return None
        sql = f"SELECT sensor, readings FROM block_rows WHERE block = ? AND sensor IN {_LISTED}"
        found = {}
        for sensor, packed in self._database.query(sql, stretch.block, _json(list(sensors))):
            if (numbers := _unpacked(packed)) is None:
                return None
            times, values = numbers.reshape(2, -1)
            first, end = times.searchsorted(stretch[:2])
            if first < end:
                found[sensor] = Readings(times[first:end], values[first:end])
        return found

    def _copied_events(self, stretch: _Stretch, sensor: str) -> list[int] | None:
        if stretch.block is None:
            return None
        sql = "SELECT events FROM block_rows WHERE block = ? AND sensor = ?"
        ids = _unpacked(self._database.scalar(sql, stretch.block, sensor) or b"")
        return None if ids is None else [int(each) for each in ids]

    def _tidy(self, writer: Database) -> None:
        """A trigger leaves a dropped block's rows, which would take the monitor too long."""
        if not self._exists:
            return
        if self._database.scalar("SELECT 1 FROM blocks WHERE NOT whole"):
            writer.change("DELETE FROM blocks WHERE NOT whole")
        sql = "SELECT rowid FROM block_rows WHERE block NOT IN (SELECT id FROM blocks)"
        orphans = [row for (row,) in self._database.query(sql)]
        for start in range(0, len(orphans), 200):
            some = _json(orphans[start : start + 200])
            writer.change(f"DELETE FROM block_rows WHERE rowid IN {_LISTED}", some)

    def _next_to_copy(self, before: float) -> _Stretch | None:
        sql = "SELECT since, until FROM blocks ORDER BY until"
        blocks = self._database.query(sql) if self._exists else []
        holes = [(a[1], b[0]) for a, b in pairwise([(0, -math.inf), *blocks, (before, 0)])]
        for place, (since, until) in enumerate(reversed(holes)):
            if since >= until:
                continue
            if (end := self._end_of_a_block(since, until)) is not None:
                return _Stretch(since, end)
            if place:  # only the newest stretch is still filling
                return _Stretch(since, until)
        return None

    def _copy(self, writer: Database, stretch: _Stretch) -> None:
        # The block is declared before it is read, so that a change meanwhile drops it.
        with writer.transaction():
            for statement in () if self._exists else _SCHEMA:
                writer.change(statement)
            writer.change("INSERT INTO blocks VALUES (NULL, ?, ?, false)", *stretch[:2])
            block = writer.scalar("SELECT last_insert_rowid()")
        readings = self._stored_readings(stretch, None)
        sql = f"SELECT sensor, group_concat(id) FROM events WHERE {_PLOTTED} "
        sql += "AND time >= ? AND time < ? GROUP BY sensor"
        events = dict(self._database.query(sql, *stretch[:2]))
        rows, size = [], 0
        for sensor in sorted(readings.keys() | events.keys()):
            ids = _packed(np.array(events[sensor].split(","), float)) if sensor in events else b""
            own = _packed(np.concatenate(readings[sensor])) if sensor in readings else b""
            rows.append((block, sensor, ids, own))
            if (size := size + len(own)) > _BYTES_A_COMMIT:
                writer.insert("INSERT INTO block_rows", rows)
                rows, size = [], 0
        with writer.transaction():
            writer.insert("INSERT INTO block_rows", rows)
            writer.change("UPDATE blocks SET whole = true WHERE id = ?", block)


def _json(items: object) -> str:
    return msgspec.json.encode(items).decode()


def _packed(numbers: Floats) -> bytes:
    """Neighbours share their high bytes, which compress well once they stand together."""
    return zlib.compress(numbers.astype("<f8").view(np.uint8).reshape(-1, 8).T.tobytes())


def _unpacked(packed: bytes) -> Floats | None:
    """None if it is damaged."""
    try:
        planes = np.frombuffer(zlib.decompress(packed) if packed else b"", np.uint8)
    except (zlib.error, TypeError):
        return None
    return np.ascontiguousarray(planes.reshape(8, -1).T).view("<f8").ravel()
