"""Keep the store within its budget: raw acceleration goes first, and undelivered data last."""

from typing import NamedTuple

import msgspec

from daemon.store.audit import AuditLine
from daemon.store.store import Store

_TARGET_SHARE = 0.9
_ROWS_AT_ONCE, _PACKETS_AT_ONCE = 2000, 50
_RECENT_S = 3600.0  # the page and the count of duplicates need the last hour


def _unheld(column: str) -> str:
    return (
        "NOT EXISTS (SELECT 1 FROM json_each(?1) AS held WHERE "
        f"{column} BETWEEN json_extract(held.value, '$[0]') AND json_extract(held.value, '$[1]'))"
    )


def _oldest(table: str, key: str, order: str, condition: str, rows: int = _ROWS_AT_ONCE) -> str:
    """?1 is the held periods, ?2 the newest checkpoint's position, ?3 the end of what is old."""
    chosen = f"SELECT {key} FROM {table} WHERE {condition} AND ?2 + ?3 NOTNULL ORDER BY {order}"
    return f"DELETE FROM {table} WHERE ({key}) IN ({chosen} LIMIT {rows})"


_REPLAYED = f"position <= ?2 AND {_unheld('at')}"
_PACKETS = _oldest(
    "journal", "position", "position", f"kind = 'packet' AND {_REPLAYED}", _PACKETS_AT_ONCE
)
# Starts, commands and learned references stay: they are few, and say what was in force.
_JOURNAL = (
    _oldest("journal", "position", "position", f"kind IN ('message', 'tick') AND {_REPLAYED}"),
    _oldest(
        "rejects", "id", "id", f"{_REPLAYED} AND position NOT IN (SELECT position FROM journal)"
    ),
    f"DELETE FROM checkpoints WHERE position < ?2 AND ?3 NOTNULL AND {_unheld('at')} "
    "AND position + 1 NOT IN (SELECT position FROM journal)",
)
_HISTORY = (
    _oldest("readings", "time, sensor", "time", f"time < ?3 AND {_unheld('time')}"),
    _oldest("events", "id", "time", f"time < ?3 AND {_unheld('time')}", _ROWS_AT_ONCE // 4),
)


class Outcome(NamedTuple):
    dropped: int = 0
    """Undelivered points that had to go."""
    over_budget: bool = False


def enforce(store: Store, now: float, budget_bytes: float, margin_s: float | None) -> Outcome:
    """With `margin_s` None, nothing is held."""
    database, target = store.database, _TARGET_SHARE * budget_bytes
    if database.used_bytes() <= budget_bytes:
        return Outcome()
    checkpoint = store.journal.checkpoint()
    held = msgspec.json.encode(held_periods(store, margin_s) if margin_s else []).decode()
    limits = (held, checkpoint.position if checkpoint else 0, now - _RECENT_S)
    for statements in ((_PACKETS,), _JOURNAL, _HISTORY):
        while database.used_bytes() > target:
            if not sum([database.change(statement, *limits) for statement in statements]):
                break
    dropped = _drop_undelivered(store, now, budget_bytes)
    return Outcome(dropped, database.used_bytes() > budget_bytes)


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
