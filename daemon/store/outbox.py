"""What each destination has still to be told. Each drains its own share, at its own pace."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from daemon.store.database import Database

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
        self._database.change_many(
            "INSERT OR REPLACE INTO outbox (destination, urgent, subject, items, refusal, body) "
            "VALUES (?,?,?,?,?,?)",
            (
                (to, urgent, subject, len(items), refusal, msgspec.msgpack.encode(items))
                for to, items, urgent, subject in parcels
            ),
        )

    def next(self, destination: str, most_items: int) -> tuple[list[int], list[bytes]]:
        """The ids and items of the parcels that are due, urgent ones first."""
        ids: list[int] = []
        items: list[bytes] = []
        with self._database.reading():
            for parcel, count in self._database.query(
                "SELECT id, items FROM outbox WHERE destination = ? AND refusal IS NULL "
                "ORDER BY urgent DESC, id LIMIT ?",
                destination,
                most_items,
            ):
                if ids and len(items) + count > most_items:
                    break
                ids.append(parcel)
                items += _decode(
                    self._database.scalar("SELECT body FROM outbox WHERE id=?", parcel)
                )
        return ids, items

    def settle(self, ids: Iterable[int], refused: Iterable[tuple[Parcel, str]] = ()) -> None:
        """Removes delivered parcels, keeping aside what was refused, with the reason."""
        with self._database.transaction():
            self._database.change_many("DELETE FROM outbox WHERE id = ?", ((id_,) for id_ in ids))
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
