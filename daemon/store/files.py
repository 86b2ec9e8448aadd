"""How far each file in the site's folders has been read."""

from typing import NamedTuple

from daemon.store.database import Database


class ReadSoFar(NamedTuple):
    size: int
    digest: bytes
    """Of the first `size` bytes."""
    readings: int
    settings: str
    """With other sensors or options, the same bytes may hold other readings."""


class Files:
    def __init__(self, database: Database) -> None:
        self._database = database

    def read_so_far(self, path: str) -> ReadSoFar | None:
        sql = "SELECT size, digest, readings, settings FROM files WHERE path = ?"
        return next((ReadSoFar(*row) for row in self._database.query(sql, path)), None)

    def note(self, path: str, progress: ReadSoFar) -> None:
        self._database.change("INSERT OR REPLACE INTO files VALUES (?,?,?,?,?)", path, *progress)
