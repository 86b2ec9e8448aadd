"""What each destination has still to be told. Each drains its own share, at its own pace."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from daemon.store.database import Database

_PARCELS_AT_ONCE = 500
_DUE = """
    WITH waiting AS (
        SELECT id, urgent, items FROM outbox WHERE destination = ?1 AND refusal IS NULL
        ORDER BY urgent DESC, id LIMIT min(?2, ?3)
    ), counted AS (
        SELECT *, sum(items) OVER (ORDER BY urgent DESC, id) AS so_far FROM waiting
    )
    SELECT json_group_array(json_array(counted.urgent, id, hex(body)))
    FROM counted CROSS JOIN outbox USING (id) WHERE so_far <= ?2 OR so_far = counted.items
"""
_decode = msgspec.msgpack.Decoder(list[bytes]).decode


class Parcel(NamedTuple):
    destination: str
    items: Sequence[bytes]
    """In a form that the destination's link understands."""
    urgent: bool = False
    subject: str | None = None
    """Of parcels with one subject only the newest matters."""


class Backlog(NamedTuple):
    waiting: int = 0
    set_aside: int = 0


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, parcels: Iterable[Parcel], refusal: str | None = None) -> None:
        self._database.insert(
            "INSERT OR REPLACE INTO outbox (destination, urgent, subject, items, refusal, body)",
            [
                (to, urgent, subject, len(items), refusal, msgspec.msgpack.encode(items))
                for to, items, urgent, subject in parcels
            ],
        )

    def next(self, destination: str, most_items: int) -> tuple[list[int], list[bytes]]:
        """The ids and items of the parcels that are due, urgent ones first."""
        # As one row, for the reason that `Database.insert` gives.
        found = self._database.scalar(_DUE, destination, most_items, _PARCELS_AT_ONCE)
        due = sorted(msgspec.json.decode(found), key=lambda parcel: (-parcel[0], parcel[1]))
        items: list[bytes] = []
        for _, parcel, body in due:
            try:
                items += _decode(bytes.fromhex(body))
            except ValueError:
                self.set_aside([parcel], "it is damaged")
                return self.next(destination, most_items)
        return [parcel for _, parcel, _ in due], items

    def each(self, destination: str) -> dict[int, bytes]:
        """By id, the first of those that wait, for a destination whose parcels have one item."""
        ids, items = self.next(destination, _PARCELS_AT_ONCE)
        if len(ids) != len(items):  # some parcel is damaged, so they go singly until it is found
            ids, items = self.next(destination, 1)
            return dict.fromkeys(ids[:1], b"".join(items))
        return dict(zip(ids, items, strict=True))

    def set_aside(self, ids: Sequence[int], reason: str) -> None:
        self._database.change_many(
            "UPDATE outbox SET refusal = ? WHERE id = ?", ((reason, each) for each in ids)
        )

    def settle(self, ids: Sequence[int], refused: Iterable[tuple[Parcel, str]] = ()) -> None:
        """Removes delivered parcels, keeping aside what was refused, with the reason."""
        with self._database.transaction():
            listed = msgspec.json.encode(ids).decode()
            self._database.change(
                "DELETE FROM outbox WHERE id IN (SELECT value FROM json_each(?))", listed
            )
            for parcel, reason in refused:
                self.add([parcel], reason)

    def retry_set_aside(self, destination: str | None = None) -> None:
        sql = "UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL"
        self._database.change(f"{sql} AND destination = coalesce(?, destination)", destination)

    def backlogs(self) -> dict[str, Backlog]:
        rows = self._database.query(
            "SELECT destination, total(items * (refusal IS NULL)), "
            "total(items * (refusal IS NOT NULL)) FROM outbox GROUP BY destination"
        )
        return {name: Backlog(int(waiting), int(aside)) for name, waiting, aside in rows}
