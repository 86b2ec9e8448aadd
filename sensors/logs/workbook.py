"""The rows of an Excel workbook's first sheet that holds a table."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from sensors.errors import LogError


def workbook_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise LogError(path, "needs Brinkwatch's `xlsx` extra; or save the sheet as CSV") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        with closing(book):
            tables = [sheet for sheet in book.worksheets if _holds_numbers(sheet)]
            if len(tables) > 1:
                titles = ", ".join(repr(sheet.title) for sheet in tables)
                raise LogError(path, f"has numbers on the sheets {titles}; save each by itself")
            for sheet in tables:
                for line, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
                    if any(cell is not None for cell in cells):
                        yield line, [_text(cell) for cell in cells]
    except LogError:
        raise
    except OSError as error:
        raise LogError(path, error.strerror or str(error)) from None
    except Exception as error:  # a damaged workbook can fail anywhere in the library
        raise LogError(path, f"is not a readable workbook ({error})") from None


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    rows = sheet.iter_rows(max_row=300, values_only=True)
    filled = (
        sum(_text(cell)[:1].isdigit() or _text(cell)[:1] == "-" for cell in row) for row in rows
    )
    return any(count >= 2 for count in filled)


def _text(cell: object) -> str:
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)
