"""What each destination has still to be told. Each drains its own share, at its own pace."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from daemon.store.database import Database

_PARCELS_AT_ONCE = 500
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
        rows = self._database.query(
            "SELECT id, (SELECT body FROM outbox WHERE id = due.id) FROM ("
            "  SELECT id, urgent, items, sum(items) OVER (ORDER BY urgent DESC, id) AS so_far"
            "  FROM (SELECT id, urgent, items FROM outbox"
            "    WHERE destination = ?1 AND refusal IS NULL"
            "    ORDER BY urgent DESC, id LIMIT min(?2, ?3))"
            ") AS due WHERE so_far <= ?2 OR so_far = items ORDER BY urgent DESC, id",
            *(destination, most_items, _PARCELS_AT_ONCE),
        )
        return [parcel for parcel, _ in rows], [item for _, body in rows for item in _decode(body)]

    def settle(self, ids: Sequence[int], refused: Iterable[tuple[Parcel, str]] = ()) -> None:
        """Removes delivered parcels, keeping aside what was refused, with the reason."""
        with self._database.transaction():
            listed = msgspec.json.encode(ids).decode()
            self._database.change(
                "DELETE FROM outbox WHERE id IN (SELECT value FROM json_each(?))", listed
            )
            for parcel, reason in refused:
                self.add([parcel], reason)

    def retry_set_aside(self) -> None:
        self._database.change("UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL")

    def backlogs(self) -> dict[str, Backlog]:
        rows = self._database.query(
            "SELECT destination, total(items * (refusal IS NULL)), "
            "total(items * (refusal IS NOT NULL)) FROM outbox GROUP BY destination"
        )
        return {name: Backlog(int(waiting), int(aside)) for name, waiting, aside in rows}
