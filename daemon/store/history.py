"""Questions to the stored readings and events."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import Struct

from daemon.monitor.alarms.alarm import Told, key_of
from daemon.monitor.events import SEVERITY, AlarmEvent, Event, ForecastEvent, Reject
from daemon.store.by_sensor import BySensor, Floats, Readings
from daemon.store.database import Database
from daemon.store.renames import Name, Renames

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

    def readings(self, sensors: Collection[str], span: Span) -> Iterator[dict[str, Readings]]:
        """One stretch of the span after another, so that any span fits in memory."""
        renamed = {
            name for row in self._database.query("SELECT old, new FROM renames") for name in row
        }
        former = {sensor: self._names(sensor) for sensor in renamed.intersection(sensors)}
        stored = {*sensors, *(name.name for names in former.values() for name in names)}
        for stretch in BySensor(self._database).readings(stored, *span):
            own = {name: found for name, found in stretch.items() if name not in renamed}
            for sensor, names in former.items():
                parts = [_within(stretch[n.name], n) for n in names if n.name in stretch]
                if parts and (joined := np.concatenate(parts, axis=1)).size:
                    own[sensor] = Readings(*joined[:, np.argsort(joined[0])])
            yield own

    def events(self, sensor: str, span: Span) -> Iterator[Event]:
        """A sensor's forecasts, windows, risks and corrections, in the order of time."""
        for name, after, until in self._names(sensor):
            since = max(span[0], math.nextafter(after, math.inf))
            for body in BySensor(self._database).events(name, since, min(span[1], until)):
                with suppress(ValueError, TypeError):
                    yield _decode_event(body)

    def _names(self, sensor: str) -> list[Name]:
        return sorted(self._renames.names(sensor), key=lambda name: name.until)

    def reject_times(self, sensor: str, span: Span) -> list[float]:
        sql = "SELECT at FROM rejects WHERE sensor = ? AND at BETWEEN ? AND ?"
        return [at for (at,) in self._database.query(sql, sensor, *span)]

    def alarm_events(self, assets: Collection[str], span: Span) -> list[AlarmEvent]:
        """Of the assets' alarms that were open at some time in the span, in their order."""
        rows = self._database.query(
            "SELECT body FROM events INDEXED BY alarm_events WHERE type = 'alarm' AND time >= ? "
            "AND asset IN (SELECT value FROM json_each(?)) ORDER BY id",
            *(span[0], msgspec.json.encode(list(assets)).decode()),
        )
        still_open = [alarm for alarm in self.standing(AlarmEvent) if alarm.asset in assets]
        return [a for a in (*_decoded(AlarmEvent, rows), *still_open) if a.raised_at <= span[1]]

    def last_asset_forecasts(self, span: Span) -> list[ForecastEvent]:
        sql = "SELECT max(id), body FROM events WHERE time BETWEEN ? AND ? "
        sql += "AND type = 'forecast' AND sensor IS NULL GROUP BY asset"
        return _decoded(ForecastEvent, self._database.query(sql, *span))

    def is_pruned(self) -> bool:
        """Whether old readings may be gone. The journal's oldest entries go before any does."""
        sql = "SELECT count(*) < min(100, (SELECT max(position) FROM journal)) FROM journal"
        return bool(self._database.scalar(f"{sql} WHERE position <= 100"))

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


def _within(readings: Readings, name: Name) -> Floats:
    own: Floats = np.array(readings)[
        :, (readings.times > name.after) & (readings.times <= name.until)
    ]
    return own


def _decoded(kind: type[AnEvent], rows: Iterable[Sequence[Any]]) -> list[AnEvent]:
    """From each row's last column. A damaged one must not hide the others."""
    events = []
    for row in rows:
        with suppress(ValueError, TypeError):
            events.append(msgspec.msgpack.decode(row[-1], type=kind))
    return events


def by_urgency(alarm: AlarmEvent) -> tuple[bool, int, bool, float]:
    return not alarm.active, -SEVERITY[alarm.level], alarm.acknowledged, alarm.raised_at
