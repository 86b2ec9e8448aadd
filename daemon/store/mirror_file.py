"""A small file beside the store, for what must outlive it."""

import logging
import os
from contextlib import suppress
from pathlib import Path

log = logging.getLogger("brinkwatch")

_PADDED_TO_BYTES = 16 << 10


class MirrorFile:
    """JSON, padded with spaces, so that on a full disk it can still be rewritten where it lies."""

    def __init__(self, path: Path) -> None:
        self._path, self._failing = path, False
        self.content: bytes | None = None
        with suppress(OSError):
            self.content = path.read_bytes().rstrip()

    def write(self, content: bytes) -> bool:
        """Whether the file now holds this."""
        if content == self.content:
            return True
        try:
            try:
                self._replace(content)
            except OSError:
                _write(self._path, "r+b", content.ljust(len(self.content or b"")))
        except OSError as error:
            if not self._failing:
                log.error("%s cannot be written: %s", self._path, error.strerror)
            self._failing = True
            return False
        self.content, self._failing = content, False
        return True

    def _replace(self, content: bytes) -> None:
        partial = self._path.with_name(f"{self._path.name}.partial")
        size = (len(content) * 3 // 2 // _PADDED_TO_BYTES + 1) * _PADDED_TO_BYTES
        _write(partial, "wb", content.ljust(size))
        partial.replace(self._path)


def _write(path: Path, mode: str, content: bytes) -> None:
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
