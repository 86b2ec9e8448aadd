"""Questions to the audit trail: the stories of alarms, and what people did besides."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

import msgspec

from daemon.store.audit import AuditLine
from daemon.store.database import Database
from daemon.store.history import Span

_LISTED = "(SELECT value FROM json_each(?))"
_LINE = "SELECT position, at, kind, subject, details FROM audit"


class Entry(NamedTuple):
    position: int | None
    """Of the journal entry behind it, which an action shares with its effects."""
    line: AuditLine


class Logbook:
    def __init__(self, database: Database) -> None:
        self._database = database

    def alarms(self, span: Span) -> list[tuple[float, str]]:
        """When each was first raised, and its id, of those open in the span. Newest first."""
        return self._database.query(
            "SELECT min(at), subject FROM audit NOT INDEXED WHERE kind = 'alarm' GROUP BY subject "
            "HAVING min(at) <= ?2 AND (max(at) >= ?1 OR subject IN "
            "(SELECT subject FROM standing WHERE type = 'alarm')) ORDER BY 1 DESC, min(id) DESC",
            *span,
        )

    def first_start(self) -> float | None:
        at: float | None = self._database.scalar(
            "SELECT at FROM audit WHERE kind = 'site' ORDER BY id LIMIT 1"
        )
        return at

    def about(self, subjects: Collection[str], kinds: Collection[str]) -> Iterator[Entry]:
        sql = f"{_LINE} WHERE subject IN {_LISTED} AND kind IN {_LISTED} ORDER BY id"
        return self._entries(sql, _json(subjects), _json(kinds))

    def latest(self, alarms: Collection[str], count: int) -> Iterator[Entry]:
        """The last few changes of each. One that chatters has thousands."""
        last = "SELECT id FROM audit WHERE subject = ? AND kind = 'alarm' ORDER BY id DESC LIMIT ?"
        for alarm in alarms:
            yield from self._entries(f"{_LINE} WHERE id IN ({last}) ORDER BY id", alarm, count)

    def actions(self, actions: Collection[str], span: Span) -> list[Entry]:
        """Those taken in the span, and notes on it. With its imports, and its site files."""
        sql = (
            f"{_LINE} WHERE kind = 'site' AND (at BETWEEN ?1 AND ?2 OR id = "
            "(SELECT max(id) FROM audit WHERE kind = 'site' AND at < ?1)) "
            "OR kind = 'import' AND at BETWEEN ?1 AND ?2 "
            f"OR kind = 'command' AND {_detail('action')} IN {_LISTED} AND (at BETWEEN ?1 AND ?2 "
            f"OR {_detail('action')} = 'note' AND {_detail('since')} BETWEEN ?1 AND ?2) ORDER BY id"
        )
        return list(self._entries(sql, *span, _json(actions)))

    def _entries(self, sql: str, *parameters: object) -> Iterator[Entry]:
        """A damaged line must not hide the others."""
        for position, at, kind, subject, details in self._database.query(sql, *parameters):
            with suppress(ValueError, TypeError):
                decoded = msgspec.json.decode(details, type=dict)
                yield Entry(position, AuditLine(at, kind, subject, decoded))


def _detail(key: str) -> str:
    return f"iif(json_valid(details), json_extract(details, '$.{key}'), NULL)"


def _json(items: Collection[str]) -> str:
    return msgspec.json.encode(list(items)).decode()
