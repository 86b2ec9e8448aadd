"""Refuse a small workbook that would take openpyxl gigabytes or hours, before it is opened."""

import re
import zipfile
from pathlib import Path
from typing import IO, NoReturn
from xml.parsers import expat

from sensors.errors import LogError
from sensors.logs.limits import ALWAYS_UNPACKED_BYTES, MAX_LINE_CHARACTERS, MAX_UNPACKING

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384  # Excel's own
_MOST_SHEETS = 256
_MOST_IN_A_ROW = 4 * _LAST_COLUMN
_MOST_OUTSIDE_ROWS = 300_000
_CHUNK_BYTES = 1 << 16
_LONGEST_TAG_BYTES = 1 << 20
# These grow with the data, and openpyxl either passes over them or takes them one at a time.
_PIECES = ("row", "si", "calcChain", "pivotCacheRecords", "numCache", "strCache")
_CELL = re.compile(r"\$?([A-Za-z]{1,3})")


def check_limits(path: Path) -> None:
    size = path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > ALWAYS_UNPACKED_BYTES + MAX_UNPACKING * size:
            _refuse(path, f"unpacks to over {MAX_UNPACKING} times its size")
        count = _Count(path, size)
        for part in parts:
            with archive.open(part) as content:
                count.read(content)


def _refuse(path: Path, problem: str) -> NoReturn:
    raise LogError(path, f"{problem}; save the sheet as CSV")


class _Count:
    """Goes through the XML once, and keeps nothing."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        # A real cell is two elements, and takes at least three bytes however well it compresses.
        self._elements_left = _MOST_OUTSIDE_ROWS + 2 * size
        self._cells_left = 10_000_000 + 20 * size
        self._outside = self._sheets = self._inside = self._characters = self._column = 0
        self._piece: str | None = None

    def read(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = lambda *_: _refuse(self._path, "declares XML entities")
        self._piece, fed = None, 0
        try:
            while chunk := content.read(_CHUNK_BYTES):
                parser.Parse(chunk)
                fed += len(chunk)
                if fed - parser.CurrentByteIndex > _LONGEST_TAG_BYTES:
                    _refuse(self._path, "has an XML tag of over a megabyte")
        except expat.ExpatError:
            return  # a picture, or damage at which openpyxl stops too

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        self._elements_left -= 1
        if self._elements_left < 0:
            _refuse(self._path, "holds far more than a workbook of its size can")
        if self._piece is None:
            self._start_outside(name, attributes)
        elif self._piece in ("row", "si"):
            self._inside += 1
            if self._inside > _MOST_IN_A_ROW or self._column > _LAST_COLUMN:
                _refuse(self._path, f"has a row of over {_LAST_COLUMN:,} cells")
            if name == "c":
                self._characters = 0
                self._column = _column_of(attributes.get("r", "")) or self._column + 1

    def _start_outside(self, name: str, attributes: dict[str, str]) -> None:
        self._inside = self._characters = self._column = 0
        self._piece = name if name in _PIECES else None
        self._outside += self._piece is None
        self._sheets += name == "sheet"
        if name == "row" and not float(attributes.get("r", 1)) <= _LAST_ROW:
            _refuse(self._path, f"has a row numbered beyond {_LAST_ROW:,}")
        if self._outside > _MOST_OUTSIDE_ROWS or self._sheets > _MOST_SHEETS:
            _refuse(self._path, "has too many sheets, styles or other settings")

    def _end(self, tag: str) -> None:
        if self._piece and tag.rpartition(" ")[2] == self._piece:
            self._piece = None
            self._cells_left -= self._column
            if self._cells_left < 0:
                _refuse(self._path, "has very many rows that are very wide and nearly empty")

    def _text(self, text: str) -> None:
        if self._piece in (None, "row", "si"):
            self._characters += len(text)
            if self._characters > MAX_LINE_CHARACTERS:
                _refuse(self._path, f"has a cell of over {MAX_LINE_CHARACTERS:,} characters")


def _column_of(reference: str) -> int:
    """28 for "AB7"."""
    column = 0
    for letter in match[1].upper() if (match := _CELL.match(reference)) else "":
        column = 26 * column + ord(letter) - ord("A") + 1
    return column
