"""Read a group's table, however it was saved, into its heading and its numbered rows."""

import csv
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from daemon.errors import InputError
from daemon.site.groups import GroupTable
from sensors.errors import LogError
from sensors.logs.text import read_lines
from sensors.logs.workbook import workbook_rows

_DELIMITERS = ",;\t|"
_MOST_ROWS = 10_000
_LARGEST = 3_000_000  # characters of text, or cells of a workbook

Line = TypeVar("Line")
Rows = list[tuple[int, list[str]]]


def read_group_table(path: Path) -> GroupTable:
    try:
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            found = [_table(_few(path, workbook_rows(path), lambda row: len(row[1])), "")]
        else:
            lines = _few(path, read_lines(path), len)
            found = [_table(_split(lines, each), each) for each in _DELIMITERS]
    except LogError as error:
        raise InputError(str(error)) from None
    except csv.Error as error:
        raise InputError(f"{path}: cannot be split into cells ({error})") from None
    table = max(filter(None, found), key=lambda each: len(each.headings), default=None)
    if table is None:
        raise InputError(f"{path}: no row has the heading `name`; add one above the sensors")
    if not 0 < len(table.rows) <= _MOST_ROWS:
        raise InputError(f"{path}: needs 1 to {_MOST_ROWS:,} sensors under its headings")
    return table


def _few(path: Path, lines: Iterable[Line], size: Callable[[Line], int]) -> list[Line]:
    """A small compressed file may unpack to more than memory holds."""
    kept, total = [], 0
    for line in lines:
        kept.append(line)
        total += size(line)
        if total > _LARGEST or len(kept) > 10 * _MOST_ROWS:
            raise InputError(f"{path}: is too large for a table of up to {_MOST_ROWS:,} sensors")
    return kept


def _split(lines: list[str], delimiter: str) -> Rows:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader]


def _table(rows: Rows, delimiter: str) -> GroupTable | None:
    """Whatever stands above the headings is a title."""
    tidy = [(line, [" ".join(cell.split()) for cell in row]) for line, row in rows]
    filled = [(line, row) for line, row in tidy if any(row) and not row[0].startswith("#")]
    for index, (_, row) in enumerate(filled):
        headings = [cell.casefold().replace(" ", "_") for cell in row]
        if "name" in headings:
            return GroupTable(
                headings, [each for each in filled[index + 1 :] if each[1] != row], delimiter
            )
    return None
