"""Keep the store within its budget: raw acceleration goes first, and undelivered data last."""

from typing import NamedTuple

import msgspec

from daemon.store.audit import AuditLine
from daemon.store.database import Database
from daemon.store.store import Store

_TARGET_SHARE, _SHARE_BESIDE_THE_TRAIL = 0.9, 0.5
_AUDIT_ROW_BYTES = 100  # beside its details
_ROWS_AT_ONCE, _LARGE_AT_ONCE = 2000, 50
_RECENT_S = 3600.0  # the page and the count of duplicates need the last hour


# In these, ?1 is the held periods, and ?2 the end of what may go.
_UNHELD = (
    "NOT EXISTS (SELECT 1 FROM json_each(?1) AS held WHERE "
    "{} BETWEEN json_extract(held.value, '$[0]') AND json_extract(held.value, '$[1]'))"
)
_REPLAYED = f"position <= ?2 AND {_UNHELD.format('at')}"
_OF_THE_PAST = ("rebuilt", "readings", "filled", "missed", "revised")
_OLD = f"time < ?2 AND {_UNHELD.format('time')}"


class _Rows(NamedTuple):
    table: str
    key: str
    condition: str
    at_once: int = _ROWS_AT_ONCE

    def oldest(self, reader: Database, held: str, end: float) -> list[float]:
        sql = f"SELECT {self.key} FROM {self.table} WHERE {self.condition} ORDER BY {self.key}"
        return [key for (key,) in reader.query(f"{sql} LIMIT {self.at_once}", held, end)]

    def delete(self, database: Database, keys: list[float]) -> int:
        """By keys that a reader has found, so that the writer never waits for a search."""
        sql = f"DELETE FROM {self.table} WHERE {self.key} IN ({','.join('?' * len(keys))})"
        return database.change(sql, *keys) if keys else 0


_PACKETS = (_Rows("journal", "position", f"kind = 'packet' AND {_REPLAYED}", _LARGE_AT_ONCE),)
# Starts, commands and learned references stay: they are few, and say what was in force.
_JOURNAL = (
    _Rows("journal", "position", f"kind IN ('message', 'tick') AND {_REPLAYED}"),
    _Rows("journal", "position", f"kind IN {_OF_THE_PAST} AND {_REPLAYED}", _LARGE_AT_ONCE),
    _Rows("rejects", "id", f"{_REPLAYED} AND position NOT IN (SELECT position FROM journal)"),
    _Rows(
        "checkpoints",
        "position",
        f"position < ?2 AND {_REPLAYED} AND position + 1 NOT IN (SELECT position FROM journal)",
        1,
    ),
)
_HISTORY = (_Rows("readings", "time", _OLD), _Rows("events", "time", _OLD, _ROWS_AT_ONCE // 4))


class Outcome(NamedTuple):
    dropped: int = 0
    """Undelivered points that had to go."""
    over_budget: bool = False


def enforce(store: Store, now: float, budget_bytes: float, margin_s: float | None) -> Outcome:
    """With `margin_s` None, nothing is held."""
    database = store.database
    if database.used_bytes() <= budget_bytes:
        return Outcome()
    with store.reader() as reader:
        checkpoint = reader.database.scalar("SELECT max(position) FROM checkpoints") or 0
        held = msgspec.json.encode(held_periods(reader, margin_s) if margin_s else []).decode()
        target = _TARGET_SHARE * budget_bytes
        for tables in (_PACKETS, _JOURNAL):
            while database.used_bytes() > target:
                found = {rows: rows.oldest(reader.database, held, checkpoint) for rows in tables}
                if not sum(rows.delete(database, keys) for rows, keys in found.items()):
                    break
        # The audit trail cannot be pruned, and the readings must not all go in its place.
        trail = reader.database.scalar(
            "SELECT total(length(details) + ?) FROM audit", _AUDIT_ROW_BYTES
        )
        target = max(target, trail + _SHARE_BESIDE_THE_TRAIL * budget_bytes)
        while database.used_bytes() > target:
            if not _prune_history(database, reader.database, held, now):
                break
    dropped = _drop_undelivered(store, now, budget_bytes)
    return Outcome(dropped, database.used_bytes() > budget_bytes)


def _prune_history(database: Database, reader: Database, held: str, now: float) -> int:
    """Readings and events up to one time, so that many of one kind cost no more of the other."""
    found = {rows: rows.oldest(reader, held, now - _RECENT_S) for rows in _HISTORY}
    full = (times[-1] for rows, times in found.items() if len(times) == rows.at_once)
    end = min(full, default=now)
    return sum(
        rows.delete(database, [t for t in times if t <= end]) for rows, times in found.items()
    )


def held_periods(store: Store, margin_s: float) -> list[tuple[float, float]]:
    """Each reaches back to a checkpoint, from which an export can replay it."""
    periods: list[tuple[float, float]] = []
    for (at,) in store.database.query("SELECT DISTINCT at FROM holds ORDER BY at"):
        since = at - margin_s
        since = (
            store.database.scalar("SELECT max(at) FROM checkpoints WHERE at <= ?", since) or since
        )
        if periods and since <= periods[-1][1]:
            since = periods.pop()[0]
        periods.append((since, at + margin_s))
    return periods


def _drop_undelivered(store: Store, now: float, budget_bytes: float) -> int:
    """Only a backlog that is itself the problem goes, and never alarms or notifications."""
    database, dropped = store.database, 0
    droppable = "FROM outbox WHERE destination = 'influxdb' AND NOT urgent"
    if database.used_bytes() <= budget_bytes:
        return 0
    spare = database.scalar(f"SELECT total(length(body)) {droppable}") - budget_bytes / 4
    excess = min(spare, database.used_bytes() - _TARGET_SHARE * budget_bytes)
    with database.transaction():
        oldest = f"SELECT id, items, length(body) {droppable} ORDER BY id LIMIT 100"
        while excess > 0 and (parcels := database.query(oldest)):
            for parcel, items, size in parcels:
                if excess > 0:
                    store.outbox.settle([parcel])
                    dropped, excess = dropped + items, excess - size
        if dropped:
            store.audit.add(AuditLine(now, "dropped", "influxdb", {"points": dropped}))
    return dropped


def held_alarms(store: Store) -> list[tuple[str, float]]:
    return store.database.query("SELECT alarm, min(at) FROM holds GROUP BY alarm ORDER BY 2")


def release(store: Store, line: AuditLine) -> bool:
    """Lets go of the data around the alarm that is the line's subject."""
    with store.database.transaction():
        if found := store.database.change("DELETE FROM holds WHERE alarm = ?", line.subject):
            store.audit.add(line)
    return bool(found)
