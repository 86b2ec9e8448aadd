"""Take a checkpoint while the monitor goes on, so that no alarm waits for the whole of it.

Forecasters are nearly all of a large site's memory. So the other parts are read at once, and each
forecaster in its turn, or just before it changes. Another thread compresses what has been read,
and it is stored piece by piece.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from itertools import islice

from msgspec.structs import replace

from daemon.monitor import codec
from daemon.monitor.parts import Part, Saved
from daemon.monitor.tracks.forecasting import Forecasting
from daemon.store.journal import Checkpoint, Journal

_FORECASTERS_A_TURN = 50
# The other thread waits for the interpreter after each piece, so small ones would hold it up.
_PIECE_BYTES, _MOST_PIECES_WAITING = 400_000, 3


class Draft:
    """The parts as they are when it is made. Only for the monitor's thread."""

    def __init__(self, journal: Journal, place: Checkpoint, parts: Iterable[Part]) -> None:
        """`place` is the checkpoint, still without its state."""
        self._reading_s = self._compressing_s = 0.0
        self._journal, self._place = journal, place
        self._packer, self._thread = codec.Packer(), ThreadPoolExecutor(1, "checkpoint")
        self._piece, self._packed = BytesIO(), deque[Future[bytes]]()
        self._in_use = deque[tuple[Future[bytes], BytesIO]]()
        self._unread: dict[Forecasting, Saved] = {}
        with self._timed():
            for part in parts:
                if isinstance(part.owner, Forecasting):
                    self._put_off(part.owner, part.save())
                else:
                    self._add(part.save())
        self._unread_at_last_turn = len(self._unread)
        self.is_small = len(self._unread) <= _FORECASTERS_A_TURN

    @property
    def cost_s(self) -> float:
        return self._reading_s + self._compressing_s

    def go_on(self) -> bool:
        """Whether only `save` is left to do."""
        # Those that readings have called for since the last turn count towards this one.
        owed = len(self._unread) - (self._unread_at_last_turn - _FORECASTERS_A_TURN)
        for owner in list(islice(self._unread, max(owed, 0))):
            self._read(owner)
        self._unread_at_last_turn = len(self._unread)
        # Storing can wait while readings call for more than a turn's share of forecasters.
        if owed > 0 and self._packed and self._packed[0].done():
            self._store_piece()
        return not (self._unread or self._packed)

    def save(self) -> None:
        while len(self._unread) > _FORECASTERS_A_TURN:
            self.go_on()
        for owner in list(self._unread):
            self._read(owner)
        while self._packed:
            self._store_piece()
        with self._timed(), self._thread:
            end = self._compress(self._piece) + self._packer.end()
            self._journal.save_checkpoint(self._place._replace(state=end))

    def _store_piece(self) -> None:
        with self._timed():
            if piece := self._packed.popleft().result():
                self._journal.add_to_checkpoint(self._place.position, piece)

    def _put_off(self, owner: Forecasting, saved: Saved) -> None:
        saved.state = replace(owner.state, waiting=list(owner.state.waiting))
        self._unread[owner], owner.before_change = saved, partial(self._read, owner)

    def _read(self, owner: Forecasting) -> None:
        owner.before_change = None
        with self._timed():
            self._add(self._unread.pop(owner))

    def _add(self, saved: Saved) -> None:
        self._piece.write(codec.encode(saved))
        if self._piece.tell() >= _PIECE_BYTES:
            self._packed.append(self._thread.submit(self._compress, self._piece))
            self._in_use.append((self._packed[-1], self._piece))
            self._piece = self._free_buffer()

    def _free_buffer(self) -> BytesIO:
        """Used again, since fresh pages would cost more than filling them."""
        if len(self._in_use) < _MOST_PIECES_WAITING and not self._in_use[0][0].done():
            return BytesIO()
        packed, buffer = self._in_use.popleft()
        packed.result()
        buffer.seek(0)
        return buffer

    def _compress(self, piece: BytesIO) -> bytes:
        began = time.thread_time()
        with piece.getbuffer() as whole, whole[: piece.tell()] as filled:
            packed = self._packer.add(filled)
        self._compressing_s += time.thread_time() - began
        return packed

    @contextmanager
    def _timed(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._reading_s += time.perf_counter() - began
