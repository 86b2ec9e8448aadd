"""Compress a checkpoint on another thread, so that alarms wait only while it is read."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from daemon.monitor import codec
from daemon.monitor.parts import Saved

_MOST_PIECES_WAITING = 12


class Draft:
    """Once it is made, the monitor may go on."""

    def __init__(self, position: int, start: int, at: float, parts: Iterable[Saved]) -> None:
        self.place = position, start, at
        self._pieces: list[Future[bytes]] = []
        packer, thread = codec.Packer(), ThreadPoolExecutor(1, "checkpoint")
        for piece in codec.encode(parts):
            if len(self._pieces) >= _MOST_PIECES_WAITING:
                self._pieces[-_MOST_PIECES_WAITING].result()
            self._pieces.append(thread.submit(packer.add, piece))
        self.is_small = len(self._pieces) == 1
        self._pieces.append(thread.submit(packer.end))
        thread.shutdown(wait=False)

    @property
    def is_ready(self) -> bool:
        return self._pieces[-1].done()

    def pieces(self) -> list[bytes]:
        """Waits until it is ready."""
        return [piece.result() for piece in self._pieces]
