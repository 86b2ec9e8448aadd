"""Every input in the order of its arrival, and the checkpoints from which to replay them."""

import zlib
from collections.abc import Container, Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import msgspec

from daemon.monitor.inputs import Input, Message, Notice, Start
from daemon.store.database import Database

# With a backlog, a larger batch shares each commit and each sensor's tally among more readings.
_ENTRIES_AT_ONCE, _BYTES_AT_ONCE = 2000, 4 << 20
_DAMAGE_SHOWN_S, _LATEST_S = 3600.0, 1e10
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Input).decode
_CHECKPOINTS = "SELECT position, start, at, CAST(state AS BLOB) FROM checkpoints"
_ENDS_EARLY = "SELECT position > (SELECT ifnull(max(position), 0) FROM journal) FROM progress"
_PIECES = "SELECT CAST(body AS BLOB) FROM checkpoint_pieces WHERE position = ? ORDER BY id"
_COLUMNS = "position, CAST(at AS REAL), CAST(body AS BLOB), CAST(crc AS INTEGER)"


class Entry(msgspec.Struct, frozen=True, gc=False):
    position: int
    input: Input


class Checkpoint(NamedTuple):
    position: int
    start: int
    at: float
    state: bytes


def _entry(position: int, at: float | None, body: bytes | None, crc: int | None) -> Entry:
    """A damaged entry becomes the news that it is damaged."""
    try:
        if crc is not None and crc != zlib.crc32(body or b""):
            raise ValueError("its checksum is wrong")
        entry: Input = _decode(body or b"")
        if entry.at != at:
            raise ValueError("its time is wrong")
        return Entry(position, entry)
    except (ValueError, RecursionError) as error:
        message = f"entry {position} of the journal is damaged, and is left out ({error})"
        at = at if at and 0 < at < _LATEST_S else 0.0
        return Entry(position, Notice(at, "damaged_journal", message, _DAMAGE_SHOWN_S))


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.packet_topics: Container[str] = ()
        """Messages on these topics are the first to go when space runs out."""

    def _kind(self, entry: Input) -> object:
        if isinstance(entry, Message) and entry.topic in self.packet_topics:
            return "packet"
        return entry.__struct_config__.tag

    def append(self, inputs: Sequence[Input]) -> int:
        """Durable on return. Gives the position of the last input."""
        rows = [(e.at, self._kind(e), body := _encode(e), zlib.crc32(body)) for e in inputs]
        with self._database.transaction():
            # The last entries may have been pruned, and a position must never come twice.
            if rows and self._database.scalar(_ENDS_EARLY):
                self._database.insert("INSERT INTO journal", [(self.processed() + 1, *rows.pop(0))])
            self._database.insert("INSERT INTO journal (at, kind, body, crc)", rows)
            return self.end()

    def end(self) -> int:
        return int(self._database.scalar("SELECT max(position) FROM journal") or 0)

    def after(self, position: int) -> list[Entry]:
        """The next entries, as many as make a reasonable batch."""
        count = _ENTRIES_AT_ONCE
        chosen = "FROM journal WHERE position > ? ORDER BY position LIMIT ?"
        size = f"SELECT total(bytes) FROM (SELECT length(body) AS bytes {chosen})"
        while count > 1 and self._database.scalar(size, position, count) > _BYTES_AT_ONCE:
            count //= 2
        rows = self._database.query(f"SELECT {_COLUMNS} {chosen}", position, count)
        return list(starmap(_entry, rows))

    def scan(self, position: int) -> Iterator[Entry]:
        while entries := self.after(position):
            yield from entries
            position = entries[-1].position

    def start_in_force(self, position: int) -> tuple[int, Start | None]:
        """The last start up to this position, with its own. None if it cannot be read."""
        sql = f"SELECT {_COLUMNS} FROM journal WHERE position <= ? AND kind = 'start'"
        for row in self._database.query(f"{sql} ORDER BY position DESC LIMIT 1", position):
            found = _entry(*row)
            return found.position, found.input if isinstance(found.input, Start) else None
        return 0, None

    def position_before(self, at: float) -> int:
        """The last entry received before this time."""
        sql = "SELECT position FROM journal WHERE at < ? ORDER BY position DESC LIMIT 1"
        return int(self._database.scalar(sql, at) or 0)

    def processed(self) -> int:
        return int(self._database.scalar("SELECT position FROM progress"))

    def mark_processed(self, position: int) -> None:
        self._database.change("UPDATE progress SET position = ?", position)

    def checkpoint(self) -> Checkpoint | None:
        return self._checkpoint("SELECT max(position) FROM checkpoints")

    def checkpoints_until(self, at: float, most: int) -> Iterator[Checkpoint]:
        """Taken by that time, the newest first."""
        sql = "SELECT position FROM checkpoints WHERE at <= ? ORDER BY position DESC LIMIT ?"
        for (position,) in self._database.query(sql, at, most):
            if checkpoint := self._checkpoint("SELECT ?", position):
                yield checkpoint

    def checkpoint_before(self, position: int) -> Checkpoint | None:
        """The newest that is older than this position; failing that, the oldest."""
        sql = "SELECT position FROM checkpoints ORDER BY position >= ?1, abs(position - ?1) LIMIT 1"
        return self._checkpoint(sql, position)

    def _checkpoint(self, which: str, *parameters: object) -> Checkpoint | None:
        with self._database.snapshot():
            rows = self._database.query(f"{_CHECKPOINTS} WHERE position = ({which})", *parameters)
            if not rows:
                return None
            position, start, at, end = rows[0]
            pieces = [body or b"" for (body,) in self._database.query(_PIECES, position)]
        return Checkpoint(position, start, at, b"".join([*pieces, end or b""]))

    def begin_checkpoint(self, position: int) -> bool:
        """False if there is one at this position. Pieces that a crash left over are removed."""
        self._database.change(
            "DELETE FROM checkpoint_pieces WHERE position NOT IN (SELECT position FROM checkpoints)"
        )
        return not self._database.scalar("SELECT 1 FROM checkpoints WHERE position = ?", position)

    def add_to_checkpoint(self, position: int, piece: bytes) -> None:
        """It counts only once the checkpoint is saved."""
        sql = "INSERT INTO checkpoint_pieces (position, body) VALUES (?, ?)"
        with self._database.transaction(synced=False):
            self._database.change(sql, position, piece)

    def save_checkpoint(self, checkpoint: Checkpoint) -> None:
        """Keeps the newest, and the first of every six hours so that any period can be replayed."""
        with self._database.transaction():
            self._database.change("INSERT INTO checkpoints VALUES (?,?,?,?)", *checkpoint)
            self._database.change(
                "DELETE FROM checkpoints WHERE position < ? AND position NOT IN "
                "(SELECT min(position) FROM checkpoints GROUP BY CAST(at / 21600 AS INTEGER))",
                checkpoint.position,
            )
