"""The rows of an Excel workbook's sheet."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from sensors.errors import LogError
from sensors.logs.limits import MAX_COLUMNS, SAMPLE_LINES
from sensors.logs.workbook_limits import check_limits


class Workbook:
    """Without a `sheet`, the one that holds numbers; `side_sheets` yield to any other."""

    def __init__(self, path: Path, sheet: str | None = None, side_sheets: Collection[str] = ()):
        self._path = path
        with self._refusals():
            check_limits(path)
        with self._opened() as book:
            every = [each.title for each in book.worksheets]
            titles = [sheet] if sheet else [t for t in every if _holds_numbers(book[t])]
        titles = [title for title in titles if title not in side_sheets] or titles
        if sheet and sheet not in every:
            raise LogError(path, f"has no sheet {sheet!r}, only {', '.join(map(repr, every))}")
        if len(titles) > 1:
            named = ", ".join(map(repr, titles))
            raise LogError(path, f"has numbers on the sheets {named}; choose one with --sheet")
        self._titles = titles

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        with self._opened() as book:
            for title in self._titles:
                for line, row in enumerate(_rows(book[title]), start=1):
                    if len(row) > MAX_COLUMNS:
                        raise LogError(self._path, f"has more than {MAX_COLUMNS:,} columns", line)
                    if any(map(str.strip, row)):
                        yield line, row

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            import openpyxl
        except ImportError:
            cure = "needs Brinkwatch's `xlsx` extra; or save the sheet as CSV"
            raise LogError(self._path, cure) from None
        with self._refusals():
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                book = openpyxl.load_workbook(
                    self._path, read_only=True, data_only=True, keep_links=False
                )
            with closing(book):
                yield book

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except LogError:
            raise
        except OSError as error:
            raise LogError(self._path, error.strerror or str(error)) from None
        except Exception as error:  # a damaged workbook can fail anywhere in the library
            raise LogError(self._path, f"is not a readable workbook ({error})") from None


def workbook_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    return Workbook(path).rows()


def _rows(sheet: Any, most: int | None = None) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    for cells in sheet.iter_rows(max_row=most, values_only=True):
        width = len(cells)
        while width and cells[width - 1] is None:
            width -= 1
        yield [_text(cell) for cell in cells[:width]]


def _holds_numbers(sheet: Any) -> bool:
    rows = _rows(sheet, SAMPLE_LINES)
    return any(sum(cell[:1].isdigit() or cell[:1] == "-" for cell in row) >= 2 for row in rows)


def _text(cell: object) -> str:
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)
