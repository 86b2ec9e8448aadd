"""A file as numbered rows of cells: delimited text, a workbook, or JSON Lines."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from sensors.errors import LogError
from sensors.logs.dates import is_date
from sensors.logs.jsonl import REMARKS, json_rows
from sensors.logs.numbers import is_number
from sensors.logs.text import read_lines
from sensors.logs.workbook import workbook_rows

SAMPLE_LINES = 300
MAX_COLUMNS = 5000
# The comma comes late because it also stands inside numbers, and the space inside dates.
_DELIMITERS = "\t;|, "

Row = list[str]
OnBytes = Callable[[int], None] | None


@dataclass(frozen=True)
class Rows:
    read: Callable[[OnBytes], Iterator[tuple[int, Row]]]
    """From the start each time; without blank rows, and with the number of each row's line."""
    delimiter: str = ""


def open_rows(path: Path) -> Rows:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return Rows(lambda on_bytes: workbook_rows(path))
    lines = list(islice(read_lines(path), SAMPLE_LINES))
    filled = (line for line in map(str.strip, lines) if line and not line.startswith(REMARKS))
    if next(filled, "").startswith(("{", "[{")):
        return Rows(partial(json_rows, path))
    if any(max(map(line.count, _DELIMITERS[:-1])) >= MAX_COLUMNS for line in lines):
        raise LogError(path, f"has more than {MAX_COLUMNS:,} columns")
    scores = {d: sum(holds_data(row) for _, row in _split(path, lines, d)) for d in _DELIMITERS}
    delimiter = next(d for d in _DELIMITERS if 2 * scores[d] >= max(scores.values()))
    return Rows(lambda on_bytes: _split(path, read_lines(path, on_bytes), delimiter), delimiter)


def holds_data(row: Row) -> bool:
    filled = (cell for cell in row if is_number(cell) or is_date(cell))
    return next(filled, None) is not None and next(filled, None) is not None


def _split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise LogError(path, f"cannot be split into cells ({error})", line) from None
