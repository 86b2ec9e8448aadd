"""A file as numbered lines, or as rows of cells: delimited text, a workbook, or JSON Lines."""

import csv
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TypeVar

from sensors.errors import LogError
from sensors.logs import jsonl, unreadable
from sensors.logs.dates import is_date
from sensors.logs.limits import HEAD_CHARACTERS, MAX_COLUMNS, MAX_LINE_CHARACTERS, SAMPLE_LINES
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.options import LogOptions
from sensors.logs.text import OnBytes, read_batches, read_lines
from sensors.logs.workbook import Workbook

# The comma comes late because it also stands inside numbers, and the space inside dates.
_DELIMITERS = "\t;|, "
_NARROW, _MOST_ABSENT_CELLS = 100, 1_000_000
REMARKS = ("#", "//", "%", ";")
"""What a line begins with that is no part of the table."""

Row = list[str]
Each = TypeVar("Each")


class LogFile:
    """Each call of `lines` or `rows` reads from the start."""

    def __init__(self, path: Path, options: LogOptions, side_sheets: Collection[str] = ()) -> None:
        self.path = path
        self.on_bytes: OnBytes = None
        self.notes: dict[str, None] = {}
        self.head: list[str] = []
        """The first lines, with their endings. A workbook has none."""
        self._workbook = None
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            self._workbook = Workbook(path, options.sheet, side_sheets)
        else:
            self.head = _first(read_lines(path), lambda line: line)

    def note(self, assumption: str) -> None:
        self.notes[assumption] = None

    def lines(self) -> Iterator[tuple[int, str]]:
        """Without blank lines, and without spaces at their ends."""
        for number, line in enumerate(read_lines(self.path, self.on_bytes), start=1):
            if text := line.strip():
                yield number, text

    def rows(self, delimiter: str | None = None) -> Iterator[tuple[int, Row]]:
        """Without blank rows, and with the number of each row's line."""
        if self._workbook:
            return _not_too_sparse(self.path, self._workbook.rows())
        if self._json_keys is not None:
            return jsonl.rows(self.path, self._json_keys, self.on_bytes)
        batches = read_batches(self.path, self.on_bytes)
        return _not_too_sparse(self.path, _split(self.path, batches, delimiter or self.delimiter))

    @cached_property
    def top(self) -> list[tuple[int, Row]]:
        """The first rows."""
        with self.unreported():
            return _first(self.rows(), lambda each: ",".join(each[1]))

    @contextmanager
    def unreported(self) -> Iterator[None]:
        """For a look ahead, which is no progress."""
        listener, self.on_bytes = self.on_bytes, None
        try:
            yield
        finally:
            self.on_bytes = listener

    @cached_property
    def delimiter(self) -> str:
        """Empty unless the file is delimited text."""
        if self._workbook or self._json_keys is not None:
            return ""
        if any(max(map(line.count, _DELIMITERS[:-1])) >= MAX_COLUMNS for line in self.head):
            raise LogError(self.path, f"has more than {MAX_COLUMNS:,} columns")
        lines = [line for line in self.head if not line.startswith("#")]
        used = [each for each in _DELIMITERS if any(each in line for line in lines)] or [","]
        scores = {each: _rows_of_data(self.path, lines, each) for each in used}
        return next(each for each in used if 2 * scores[each] >= max(scores.values()))

    @cached_property
    def _json_keys(self) -> list[str] | None:
        filled = (line.lstrip() for line in self.head if line.strip())
        start = "".join(line for line in filled if not line.startswith(jsonl.REMARKS))[:2000]
        first = next((line for line in self.head if line.lstrip().startswith("{")), "")
        if start.startswith("{") and first.rstrip().endswith("}"):
            return jsonl.keys(self.path)
        if problem := unreadable.by_text(self.path, start):
            raise LogError(self.path, problem)
        return None


def is_remark(row: Row) -> bool:
    return row[0].startswith(REMARKS) and not is_missing(row[0])  # as #N/A is


def holds_data(row: Row) -> bool:
    count = 0
    for cell in row if len(row) > 1 else ():
        count += is_number(cell) or is_date(cell)
        if count == 2:
            return True
    return False


def columns_of(rows: list[Row], test: Callable[[str], bool]) -> list[int]:
    """The columns in which most rows pass the test."""
    width = sorted(map(len, rows))[(len(rows) - 1) // 2] if rows else 0
    return [i for i in range(width) if _most_pass(rows, i, test)]


def _most_pass(rows: list[Row], column: int, test: Callable[[str], bool]) -> bool:
    """Where some cells from all over a long column agree, the rest are not tried."""
    for some in (rows[:: 1 + len(rows) // 16], rows):
        passed = sum(column < len(row) and test(row[column]) for row in some)
        if passed in (0, len(some)):
            break
    return 2 * passed > len(some)


def padded(row: Row, width: int) -> Row:
    return row if len(row) >= width else row + [""] * (width - len(row))


def _not_too_sparse(path: Path, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
    """Each row costs as much as its headings are wide, however short it is."""
    widest, allowed = _NARROW, _MOST_ABSENT_CELLS
    for item in rows:
        width = len(item[1])
        if width > widest:
            widest = width
        elif widest > _NARROW:
            allowed += 20 * width - widest
            if allowed < 0:
                problem = f"has very many rows that are far shorter than its {widest:,} columns"
                raise LogError(path, f"{problem}; save it as a plain table", item[0])
        yield item


def _rows_of_data(path: Path, lines: list[str], delimiter: str) -> int:
    try:
        return sum(holds_data(row) for _, row in _split(path, [lines], delimiter))
    except LogError:  # quotes that do not pair up, perhaps only under this delimiter
        return sum(holds_data(line.split(delimiter)) for line in lines)


def _first(lines: Iterable[Each], text_of: Callable[[Each], str]) -> list[Each]:
    """Enough to find the table in. Remarks count only by their size."""
    taken, count, size = [], 0, 0
    for line in lines:
        taken.append(line)
        text = text_of(line)
        count += not text.startswith("#")
        size += len(text) + 10
        if count == SAMPLE_LINES or size > HEAD_CHARACTERS:
            break
    return taken


def _split(path: Path, batches: Iterable[list[str]], delimiter: str) -> Iterator[tuple[int, Row]]:
    line, size = 1, 0

    def measured() -> Iterator[list[str]]:
        """Line breaks in quotes would let one row grow without end."""
        nonlocal size
        for batch in batches:
            if size > MAX_LINE_CHARACTERS:
                problem = f"begins a row of over {MAX_LINE_CHARACTERS:,} characters"
                raise LogError(path, f"{problem}; look for a quote that is not closed", line)
            size += sum(map(len, batch))
            yield batch

    reader = csv.reader(chain.from_iterable(measured()), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, delimiter):
                raise LogError(path, "has a quote that is not closed; close or remove it", line)
            if row and (row[0].strip() or any(map(str.strip, row))):
                yield line, row
            line, size = reader.line_num + 1, 0
    except csv.Error as error:
        raise LogError(path, f"cannot be split into cells ({error})", line) from None


def _swallows_rows(row: Row, delimiter: str) -> bool:
    inner = (line for cell in row for line in cell.splitlines()[1:])
    return any(holds_data(line.split(delimiter)) for line in inner)
