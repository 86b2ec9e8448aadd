"""What goes along when the monitor moves to another store."""

import sqlite3

from daemon.store.database import Database


def take_along(old: Database, new: Database, from_memory: bool) -> None:
    """What a successor needs. From disk that is little, since the rest waits there."""
    columns = "destination, urgent, subject, items, refusal, body"
    pressing = "" if from_memory else "WHERE urgent OR destination LIKE 'contact/%'"
    copies = {
        "standing": "SELECT * FROM standing",
        "subscriptions": "SELECT * FROM subscriptions",
        "renames": "SELECT * FROM renames",
        "files": "SELECT * FROM files",
        "tallies": "SELECT * FROM tallies",
        f"outbox ({columns})": f"SELECT {columns} FROM outbox {pressing} ORDER BY id",
    }
    if from_memory:
        new.change("DELETE FROM standing")
        new.change("DELETE FROM renames")
        new.change("DELETE FROM outbox WHERE urgent OR destination LIKE 'contact/%'")
        copies |= {
            "readings": "SELECT * FROM readings",
            "holds": "SELECT * FROM holds",
            "events": "SELECT NULL, 0, time, type, asset, sensor, body FROM events ORDER BY id",
            "audit": "SELECT NULL, at, kind, subject, NULL, details FROM audit ORDER BY id",
        }
    for table, select in copies.items():
        try:
            rows = old.query(select)
        except sqlite3.Error:
            continue  # a damaged store gives what it can
        new.insert(f"INSERT OR REPLACE INTO {table}", rows)
