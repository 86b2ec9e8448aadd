"""Write what the monitor said into the history, counting each reading once."""

from collections import defaultdict

import msgspec
from msgspec.structs import asdict, astuple

from daemon.monitor.events import (
    AlarmEvent,
    Answer,
    AssetEvent,
    Event,
    Excerpt,
    KnockEvent,
    Notification,
    OutlierEvent,
    Output,
    PacketSeen,
    Reading,
    Reject,
    RezeroEvent,
    SegmentResetEvent,
    as_dict,
)
from daemon.store.audit import Audit, AuditLine
from daemon.store.database import Database
from daemon.store.history import NO_SENSOR, Tally
from daemon.store.readings_table import ReadingsTable

_encode = msgspec.msgpack.Encoder().encode


class Recorder:
    """Gathers one batch. `add` and `finish` belong inside one transaction."""

    def __init__(self, database: Database) -> None:
        self.news: list[Reading | Event] = []
        """All that the destinations have not been told before."""
        self.notifications: list[Notification] = []
        self.answers: list[Answer] = []
        self.filled: list[Reading] = []
        """Late or imported, and new to the store."""
        self.events: list[Event] = []
        self.excerpts: list[Excerpt] = []
        """They are kept as files."""
        self._database, self._stored = database, ReadingsTable(database)
        self._late: list[tuple[int, Reading]] = []
        self._audit = Audit(database)
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self._readings: list[tuple[float, str, float | None, float]] = []
        self._events: list[tuple[int, float, object, str | None, str | None, bytes]] = []
        self._standing: dict[tuple[object, str], bytes | None] = {}

    def add(self, position: int, output: Output) -> None:
        match output:
            case Reading() if not output.late:
                self._take(output, "accepted")
            case Reading():
                self._late.append((position, output))
            case PacketSeen():
                self._count(output.sensor, output.verdict, output.time, None)
            case Excerpt():
                self.excerpts.append(output)
            case Reject():
                self._add_reject(position, output)
            case Notification():
                self.notifications.append(output)
            case Answer(command, refusal, overridden, remark):
                self.answers.append(output)
                details = asdict(command) | {"refusal": refusal, "overridden": overridden}
                details |= {"remark": remark} if remark else {}
                self._audit.add(AuditLine(command.at, "command", command.target, details), position)
            case _:
                self._add_event(position, output)

    def _take(self, reading: Reading, verdict: str) -> None:
        self._readings.append((reading.time, reading.sensor, reading.value, reading.raw))
        self.news.append(reading)
        self._count(reading.sensor, verdict, reading.time, reading.value)

    def _sift_late_readings(self) -> None:
        stored = self._stored.raws((each.time, each.sensor) for _, each in self._late)
        for position, reading in self._late:
            key = (reading.time, reading.sensor)
            if key not in stored:
                stored[key] = reading.raw
                self.filled.append(reading)
                self._take(reading, "imported" if reading.imported else "late")
            elif stored[key] == reading.raw:
                self._count(reading.sensor, "duplicate", reading.time, reading.value)
            else:
                reason = f"a second value, {reading.raw:g}, for a time that has {stored[key]:g}"
                at = self._database.scalar("SELECT at FROM journal WHERE position = ?", position)
                self._add_reject(position, Reject(at, "", reading.sensor, reason))

    def _count(self, sensor: str, verdict: str, time: float, value: float | None) -> None:
        tally = self._tallies[sensor]
        if verdict == "duplicate":
            tally.duplicates += 1
            return
        tally.readings += 1
        if verdict == "late":
            tally.late += 1
        elif verdict == "accepted":
            tally.last_time, tally.last_value = time, value

    def _add_reject(self, position: int, reject: Reject) -> None:
        self._tallies[reject.sensor or NO_SENSOR].rejects += 1
        self._database.change(
            "INSERT INTO rejects (position, at, topic, sensor, reason) VALUES (?,?,?,?,?)",
            *(position, reject.at, reject.topic, reject.sensor, reject.reason),
        )

    def _add_event(self, position: int, event: Event) -> None:
        self.news.append(event)
        self.events.append(event)
        kind, body = event.__struct_config__.tag, _encode(event)
        if not isinstance(event, AssetEvent):
            self._events.append((position, event.time, kind, event.asset, event.sensor, body))
        if isinstance(event, AlarmEvent):
            self._standing[kind, event.id] = None if event.state == "cleared" else body
            line = AuditLine(event.received_at, "alarm", event.id, as_dict(event))
            self._audit.add(line, position)
            if event.state == "raised" and event.level in ("warning", "evacuate"):
                holds = [(event.id, event.time), (event.id, event.received_at)]
                self._database.change_many("INSERT OR IGNORE INTO holds VALUES (?,?)", holds)
        elif not isinstance(event, SegmentResetEvent | OutlierEvent | KnockEvent | RezeroEvent):
            self._standing[kind, f"{event.asset}/{event.sensor or ''}"] = body

    def _write_readings(self) -> None:
        self._database.insert("INSERT OR IGNORE INTO readings", self._readings)
        self._readings.clear()

    def finish(self) -> None:
        self._write_readings()
        self._sift_late_readings()
        self._write_readings()
        database, standing = self._database, self._standing.items()
        database.insert(
            "INSERT INTO events (position, time, type, asset, sensor, body)", self._events
        )
        database.insert(
            "INSERT OR REPLACE INTO standing", [(*k, body) for k, body in standing if body]
        )
        database.change_many(
            "DELETE FROM standing WHERE type = ? AND subject = ?",
            (key for key, body in standing if not body),
        )
        database.insert(
            "INSERT INTO tallies",
            [(sensor, *astuple(tally)) for sensor, tally in self._tallies.items()],
            "ON CONFLICT (sensor) DO UPDATE SET "
            "readings = readings + excluded.readings, late = late + excluded.late, "
            "duplicates = duplicates + excluded.duplicates, rejects = rejects + excluded.rejects, "
            "last_time = coalesce(excluded.last_time, last_time), "
            "last_value = iif(excluded.last_time IS NULL, last_value, excluded.last_value)",
        )
        if self.filled:
            self._stored.note_latest(self.filled)
