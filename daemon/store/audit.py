"""The append-only trail of who knew what, and when."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TextIO

import msgspec

from daemon.escaping import escaped, printable_json
from daemon.spreadsheet import write_csv
from daemon.store.database import Database
from sensors.times import rfc3339

ON_SENSORS = ("suspend", "resume", "renew", "accept", "void", "unvoid", "rezero", "unrezero")
ON_ASSETS = ("window", "raise", "note")
"""The actions whose subject is a sensor, and those whose subject is an asset."""
_LINES_AT_ONCE = 1000


class AuditLine(NamedTuple):
    at: float
    kind: str
    subject: str
    details: dict[str, Any]

    def as_json(self) -> bytes:
        return printable_json(self._asdict() | {"at": rfc3339(self.at)}).encode()


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, line: AuditLine, position: int | None = None) -> None:
        self._database.change(
            "INSERT INTO audit (at, kind, subject, position, details) VALUES (?,?,?,?,?)",
            *line[:3],
            position,
            msgspec.json.encode(line.details).decode(),
        )

    def lines(self, since: float = -math.inf, until: float = math.inf) -> Iterator[AuditLine]:
        last = 0
        while rows := self._database.query(
            "SELECT id, at, kind, subject, details FROM audit "
            "WHERE id > ? AND at BETWEEN ? AND ? ORDER BY id LIMIT ?",
            *(last, since, until, _LINES_AT_ONCE),
        ):
            yield from (_line(*row[1:]) for row in rows)
            last = rows[-1][0]

    def answer(self, position: int, target: str) -> AuditLine | None:
        """What became of the command at this journal position, once the monitor has seen it."""
        sql = (
            "SELECT at, kind, subject, details FROM audit "
            "WHERE subject = ? AND position = ? AND kind = 'command' ORDER BY id DESC LIMIT 1"
        )
        return next((_line(*row) for row in self._database.query(sql, target, position)), None)

    def last_time(self, kind: str, subject: str) -> float | None:
        sql = "SELECT at FROM audit WHERE subject = ? AND kind = ? ORDER BY id DESC LIMIT 1"
        at: float | None = self._database.scalar(sql, subject, kind)
        return at

    def site_hashes(self) -> set[str]:
        """Of every site file that has been in force."""
        rows = self._database.query("SELECT DISTINCT subject FROM audit WHERE kind = 'site'")
        return {subject for (subject,) in rows}

    def knows_alarm(self, alarm_id: str) -> bool:
        sql = "SELECT 1 FROM audit WHERE kind = 'alarm' AND subject = ? LIMIT 1"
        return bool(self._database.scalar(sql, alarm_id))


def _line(at: float, kind: str, subject: str, details: str) -> AuditLine:
    return AuditLine(at, kind, subject, msgspec.json.decode(details))


def write_trail(file: TextIO, lines: Iterable[AuditLine]) -> None:
    """As CSV. The columns that people sort by stand apart, and `details` holds everything."""
    picked = ("level", "name", "state", "action", "by", "comment", "refusal", "contact", "result")
    rows = (
        (
            *(rfc3339(line.at), line.kind, _cell(line.subject)),
            *(_cell(line.details.get(key)) for key in picked),
            printable_json(line.details),
            *map(_cell, about),
        )
        for line, about in _with_what_about(lines)
    )
    headings = ("time", "kind", "subject", *picked, "details", "asset", "sensor", "message")
    write_csv(file, headings, rows)


def _with_what_about(lines: Iterable[AuditLine]) -> Iterator[tuple[AuditLine, tuple[Any, ...]]]:
    """Asset, sensor and message. An action on an alarm, or its delivery, takes the alarm's."""
    alarms: dict[str, tuple[Any, ...]] = {}
    for line in lines:
        details, action = line.details, line.details.get("action")
        about = alarms.get(line.subject, (None, None, None))
        if line.kind == "alarm":
            sensor = details.get("sensor") or " ".join(details.get("sensors") or ())
            about = alarms[line.subject] = (details.get("asset"), sensor, details.get("message"))
        elif line.kind == "reference" or action in ON_SENSORS:
            about = (None, line.subject, None)
        elif action in ON_ASSETS:
            about = (line.subject, None, details.get("message"))
        yield line, about


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return "\n".join(map(escaped, value.replace("\r\n", "\n").split("\n")))
