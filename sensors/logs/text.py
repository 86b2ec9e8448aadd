"""A file's lines, whichever way it was encoded or compressed."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from sensors.errors import LogError

MAX_LINE_CHARACTERS = 100_000
_LINES_BETWEEN_REPORTS = 4096
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or end its name in .xlsx",
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook; save it as .xlsx or CSV",
    b"\x93NUMPY": "is a NumPy array, which can only hold accelerations; give --reference",
}


def read_lines(path: Path, on_bytes: Callable[[int], None] | None = None) -> Iterator[str]:
    """Lines with their endings. `on_bytes` hears how many more bytes of the file were read."""
    try:
        if path.exists() and not path.is_file():
            raise LogError(path, "is not a regular file")
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = io.TextIOWrapper(stream, _encoding(path, stream.peek(64)), newline="")
            number = reported = 0
            while line := text.readline(MAX_LINE_CHARACTERS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARACTERS:
                    raise LogError(path, f"is over {MAX_LINE_CHARACTERS:,} characters long", number)
                if on_bytes and number % _LINES_BETWEEN_REPORTS == 0:
                    on_bytes(file.tell() - reported)
                    reported = file.tell()
                yield line if line.isascii() else _decoded(line, text.encoding)
    except OSError as error:
        raise LogError(path, error.strerror or str(error)) from None
    except (EOFError, UnicodeError, zlib.error) as error:
        raise LogError(path, f"is damaged or cut short ({error})") from None


def _encoding(path: Path, head: bytes) -> str:
    for magic, problem in _NOT_TEXT.items():
        if head.startswith(magic):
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
