"""Questions to the stored readings and events."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from daemon.monitor.alarms.alarm import Told, key_of
from daemon.monitor.events import SEVERITY, AlarmEvent, Event, Reject
from daemon.store.database import Database
from daemon.store.renames import Renames

NO_SENSOR = ""
"""Tallies the messages that belong to no sensor."""

Span = tuple[float, float]
AnEvent = TypeVar("AnEvent", bound=Event)
_decode_event = msgspec.msgpack.Decoder(Event).decode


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
        self._database, self._renames = database, Renames(database)

    def tallies(self) -> dict[str, Tally]:
        return {name: Tally(*row) for name, *row in self._database.query("SELECT * FROM tallies")}

    def rejects(self, count: int) -> list[Reject]:
        """The latest, newest first."""
        sql = "SELECT at, topic, sensor, reason FROM rejects ORDER BY id DESC LIMIT ?"
        return [Reject(*row) for row in self._database.query(sql, count)]

    def standing(self, kind: type[AnEvent]) -> list[AnEvent]:
        sql = "SELECT CAST(body AS BLOB) FROM standing WHERE type = ?"
        return _decoded(kind, self._database.query(sql, kind.__struct_config__.tag))

    def open_alarms(self) -> list[AlarmEvent]:
        return sorted(self.standing(AlarmEvent), key=by_urgency)

    def told_alarms(self, after: int) -> list[Told]:
        """The latest event of each open alarm, and of each that ended after this position."""
        sql = "SELECT CAST(body AS BLOB) FROM events WHERE type = 'alarm' AND position > ?"
        events = _decoded(AlarmEvent, self._database.query(f"{sql} ORDER BY id", after))
        ended = [event for event in events if event.state == "cleared"]
        latest = {key_of(event): event for event in (*ended, *self.standing(AlarmEvent))}
        return [Told(event, self._holds(event)) for event in latest.values()]

    def _holds(self, event: AlarmEvent) -> bool | None:
        """An acknowledgement does not say whether the evacuation had returned before it."""
        if event.state != "acknowledged":
            return event.state in ("raised", "shelved")
        state = "iif(json_valid(details), json_extract(details, '$.state'), NULL)"
        last = self._database.scalar(
            f"SELECT {state} FROM audit WHERE subject = ? AND kind = 'alarm' "
            f"AND {state} IN ('raised', 'returned') ORDER BY id DESC LIMIT 1",
            event.id,
        )
        return None if last is None else bool(last == "raised")

    def keep_standing(self, sensors: Collection[str], assets: Collection[str]) -> None:
        """Forgets the last word of sensors and assets that have left the site file."""
        sql = "SELECT type, subject FROM standing WHERE type NOT IN ('alarm', 'contact')"
        rows = self._database.query(sql)
        gone = []
        for kind, subject in rows:
            asset, _, sensor = subject.partition("/")
            if asset not in assets or (sensor and sensor not in sensors):
                gone.append((kind, subject))
        alarms = self._database.query("SELECT subject FROM standing WHERE type = 'alarm'")
        readable = {alarm.id for alarm in self.standing(AlarmEvent)}
        gone += [("alarm", subject) for (subject,) in alarms if subject not in readable]
        self._database.change_many("DELETE FROM standing WHERE type = ? AND subject = ?", gone)

    def series(self, sensor: str, span: Span, points: int) -> list[tuple[float, float]]:
        """Means over equal slices of the span."""
        own, names = self._renames.condition(sensor)
        return self._database.query(
            "SELECT avg(time), avg(value) FROM readings "
            f"WHERE time BETWEEN ?1 AND ?2 AND ?3 AND {own} AND value IS NOT NULL "
            "GROUP BY CAST((time - ?1) / (?2 - ?1) * ?3 AS INTEGER) ORDER BY 1",
            *(*span, float(points), *names),
        )

    def sampled(self, kind: type[AnEvent], sensor: str, span: Span, points: int) -> list[AnEvent]:
        """The last event in each of equal slices of the span."""
        own, names = self._renames.condition(sensor)
        rows = self._database.query(
            "SELECT max(time), body FROM events "
            f"WHERE time BETWEEN ?1 AND ?2 AND ?3 AND type = ?4 AND {own} "
            "GROUP BY CAST((time - ?1) / (?2 - ?1) * ?3 AS INTEGER) ORDER BY 1",
            *(*span, float(points), kind.__struct_config__.tag, *names),
        )
        return _decoded(kind, rows)

    def latest_alarm_events(self, count: int) -> list[AlarmEvent]:
        """Newest first."""
        sql = "SELECT body FROM events WHERE type = 'alarm' ORDER BY id DESC LIMIT ?"
        return _decoded(AlarmEvent, self._database.query(sql, count))

    def events_from(self, position: int) -> Iterator[tuple[int, Event]]:
        """In their order, each with the journal position that gave rise to it."""
        sql = "SELECT position, body FROM events WHERE position >= ? ORDER BY id"
        for cause, body in self._database.stream(sql, position):
            with suppress(ValueError, TypeError):
                yield cause, _decode_event(body)

    def first_time(self, since: float) -> float | None:
        time: float | None = self._database.scalar(
            "SELECT min(time) FROM (SELECT min(time) AS time FROM readings WHERE time >= ?1 "
            "UNION ALL SELECT min(time) FROM events WHERE time >= ?1)",
            since,
        )
        return time


def _decoded(kind: type[AnEvent], rows: Iterable[Sequence[Any]]) -> list[AnEvent]:
    """From each row's last column. A damaged one must not hide the others."""
    events = []
    for row in rows:
        with suppress(ValueError, TypeError):
            events.append(msgspec.msgpack.decode(row[-1], type=kind))
    return events


def by_urgency(alarm: AlarmEvent) -> tuple[bool, int, bool, float]:
    return not alarm.active, -SEVERITY[alarm.level], alarm.acknowledged, alarm.raised_at
