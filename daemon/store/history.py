"""Questions to the stored readings and events."""

from collections.abc import Collection
from typing import TypeVar

import msgspec
from msgspec import Struct

from daemon.monitor.events import SEVERITY, AlarmEvent, Event, Reject
from daemon.store.database import Database

NO_SENSOR = ""
"""Tallies the messages that belong to no sensor."""

Span = tuple[float, float]
AnEvent = TypeVar("AnEvent", bound=Event)


class Tally(Struct):
    """For an accelerometer, each packet counts as a reading."""

    readings: int = 0
    late: int = 0
    duplicates: int = 0
    rejects: int = 0
    last_time: float | None = None
    last_value: float | None = None


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def tallies(self) -> dict[str, Tally]:
        return {name: Tally(*row) for name, *row in self._database.query("SELECT * FROM tallies")}

    def rejects(self, count: int) -> list[Reject]:
        """The latest, newest first."""
        sql = "SELECT at, topic, sensor, reason FROM rejects ORDER BY id DESC LIMIT ?"
        return [Reject(*row) for row in self._database.query(sql, count)]

    def standing(self, kind: type[AnEvent]) -> list[AnEvent]:
        sql = "SELECT body FROM standing WHERE type = ?"
        rows = self._database.query(sql, kind.__struct_config__.tag)
        return [msgspec.msgpack.decode(body, type=kind) for (body,) in rows]

    def open_alarms(self) -> list[AlarmEvent]:
        return sorted(self.standing(AlarmEvent), key=by_urgency)

    def keep_standing(self, sensors: Collection[str], assets: Collection[str]) -> None:
        """Forgets the last word of sensors and assets that have left the site file."""
        rows = self._database.query("SELECT type, subject FROM standing WHERE type != 'alarm'")
        gone = []
        for kind, subject in rows:
            asset, _, sensor = subject.partition("/")
            if asset not in assets or (sensor and sensor not in sensors):
                gone.append((kind, subject))
        self._database.change_many("DELETE FROM standing WHERE type = ? AND subject = ?", gone)

    def series(self, sensor: str, span: Span, points: int) -> list[tuple[float, float]]:
        """Means over equal slices of the span."""
        return self._database.query(
            "SELECT avg(time), avg(value) FROM readings "
            "WHERE time BETWEEN ?1 AND ?2 AND sensor = ?3 AND value IS NOT NULL "
            "GROUP BY CAST((time - ?1) / (?2 - ?1) * ?4 AS INTEGER) ORDER BY 1",
            *(*span, sensor, float(points)),
        )

    def sampled(self, kind: type[AnEvent], sensor: str, span: Span, points: int) -> list[AnEvent]:
        """The last event in each of equal slices of the span."""
        rows = self._database.query(
            "SELECT max(time), body FROM events "
            "WHERE time BETWEEN ?1 AND ?2 AND sensor = ?3 AND type = ?4 "
            "GROUP BY CAST((time - ?1) / (?2 - ?1) * ?5 AS INTEGER) ORDER BY 1",
            *(*span, sensor, kind.__struct_config__.tag, float(points)),
        )
        return [msgspec.msgpack.decode(body, type=kind) for _, body in rows]

    def latest_alarm_events(self, count: int) -> list[AlarmEvent]:
        """Newest first."""
        sql = "SELECT body FROM events WHERE type = 'alarm' ORDER BY id DESC LIMIT ?"
        rows = self._database.query(sql, count)
        return [msgspec.msgpack.decode(body, type=AlarmEvent) for (body,) in rows]

    def first_time(self, since: float) -> float | None:
        time: float | None = self._database.scalar(
            "SELECT min(time) FROM (SELECT min(time) AS time FROM readings WHERE time >= ?1 "
            "UNION ALL SELECT min(time) FROM events WHERE time >= ?1)",
            since,
        )
        return time

    def first_value(self, sensor: str, since: float) -> float | None:
        value: float | None = self._database.scalar(
            "SELECT value FROM readings WHERE time >= ? AND sensor = ? AND value IS NOT NULL "
            "ORDER BY time LIMIT 1",
            since,
            sensor,
        )
        return value


def by_urgency(alarm: AlarmEvent) -> tuple[bool, int, bool, float]:
    return not alarm.active, -SEVERITY[alarm.level], alarm.acknowledged, alarm.raised_at
