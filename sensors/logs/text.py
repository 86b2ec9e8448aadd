"""A file's lines, whichever way it was encoded or compressed."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from sensors.errors import LogError
from sensors.logs import unreadable
from sensors.logs.limits import ALWAYS_UNPACKED_BYTES, MAX_LINE_CHARACTERS, MAX_UNPACKING

_CHARACTERS_AT_ONCE = 1 << 15

OnBytes = Callable[[int], None] | None
"""Hears how many more bytes of the file were read."""


def read_lines(path: Path, on_bytes: OnBytes = None) -> Iterator[str]:
    """Lines with their endings."""
    return chain.from_iterable(read_batches(path, on_bytes))


def read_batches(path: Path, on_bytes: OnBytes = None) -> Iterator[list[str]]:
    """The same, many at a time."""
    try:
        if path.exists() and not path.is_file():
            raise LogError(path, "is not a regular file")
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = io.TextIOWrapper(stream, _encoding(path, stream.peek(64)), newline="")
            count = reported = characters = 0
            while chunk := text.read(_CHARACTERS_AT_ONCE) + text.readline(MAX_LINE_CHARACTERS + 1):
                lines = io.StringIO(chunk, newline="").readlines()
                count, characters = count + len(lines), characters + len(chunk)
                _check_size(path, count, lines[-1], characters, file.tell())
                if on_bytes:
                    on_bytes(file.tell() - reported)
                    reported = file.tell()
                yield lines if chunk.isascii() else [_decoded(x, text.encoding) for x in lines]
    except OSError as error:
        raise LogError(path, error.strerror or str(error)) from None
    except (EOFError, UnicodeError, zlib.error) as error:
        raise LogError(path, f"is damaged or cut short ({error})") from None


def _check_size(path: Path, number: int, line: str, characters: int, from_bytes: int) -> None:
    if len(line) > MAX_LINE_CHARACTERS:
        raise LogError(path, f"is over {MAX_LINE_CHARACTERS:,} characters long", number)
    if characters > ALWAYS_UNPACKED_BYTES + MAX_UNPACKING * from_bytes:
        problem = f"unpacks to over {MAX_UNPACKING} times its size; if it is a log, unpack it first"
        raise LogError(path, problem)


def _encoding(path: Path, head: bytes) -> str:
    if problem := unreadable.by_bytes(head):
        raise LogError(path, problem)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1:2] == head[3:4] == b"\0":
        return "utf-16-le"
    if head[0:1] == head[2:3] == b"\0":
        return "utf-16-be"
    return "latin-1"  # keeps the bytes, so that `_decoded` can judge each line


def _decoded(line: str, read_as: str) -> str:
    if read_as == "latin-1":
        raw = line.encode("latin-1")
        try:
            line = raw.decode("utf-8")
        except UnicodeDecodeError:
            line = raw.decode("cp1252", errors="replace")
    return line.lstrip("\ufeff")
