"""A row for each point and a column for each date: InSAR products and survey sheets."""

import re
from collections.abc import Iterator
from itertools import islice

from sensors.errors import LogError
from sensors.logs import dates, headings
from sensors.logs.dialects.dialect import Dialect, Item, long_table
from sensors.logs.limits import MAX_NAME_CHARACTERS
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import LogFile, Row, is_remark, padded

# A shapefile's field cannot begin with a digit, so products put letters before the date.
_PREFIXED = re.compile(r"(?:[A-Za-z]{1,5}_?)?(\d{8}(?:T\d{4,6})?)(?:\.0)?")
_IDS = ("pid", "id", "code", "point", "name", "psid", "fid")
_EGMS = {"pid", "mean_velocity"}  # the European Ground Motion Service, whose values are mm


def _date_in(heading: str) -> str | None:
    text = headings.without_unit(heading.strip()) if len(heading) < MAX_NAME_CHARACTERS else ""
    if match := _PREFIXED.fullmatch(text):
        return match[1] if "T" in match[1] else dates.from_digits(match[1])
    return text if dates.is_date(text) else None


def _dates_in(row: Row) -> dict[int, str]:
    return {i: date for i, cell in enumerate(row) if (date := _date_in(cell))}


def _find_headings(file: LogFile) -> int | None:
    """The first row with several dates, if numbers that are no dates stand under them."""
    rows = [row for _, row in file.top[:30]]
    for index, row in enumerate(rows[:-1]):
        if len(columns := _dates_in(row)) > 1:
            below = [padded(each, len(row))[i] for each in rows[index + 1 :][:3] for i in columns]
            numbers = sum(is_number(cell) and not _date_in(cell) for cell in below)
            if numbers and numbers + sum(map(is_missing, below)) >= 0.9 * len(below):
                return None if any(map(headings.is_time_heading, row[1:])) else index
    return None


def _label_columns(names: Row, sample: list[Row], before: int) -> list[int]:
    keys = ["".join(headings.words(name)) for name in names[:before]]
    named = [keys.index(key) for key in _IDS if key in keys]
    named += [i for i in range(before) if headings.names_series(names[i], of_numbers=True)]
    texts = [
        i
        for i in range(before)
        if not headings.names_unit(names[i]) and not any(is_number(row[i]) for row in sample)
    ]
    first = (named or texts or ([0] if before == 1 else []))[:1]
    if len({tuple(row[i] for i in first) for row in sample}) == len(sample):
        return first
    return sorted({*first, *texts})  # a point has a row for each of its components


def _read(file: LogFile) -> Iterator[Item]:
    start = _find_headings(file) or 0
    line, names = file.top[start]
    columns = _dates_in(names)
    sample = [padded(row, len(names)) for _, row in file.top[start + 1 :]]
    labels = _label_columns(names, sample, min(columns))
    if not labels:
        file.note("no column names the points, so they are numbered by their lines")
    others = [name for i, name in enumerate(names) if name and i not in columns and i not in labels]
    if others := [name for name in others if not headings.names_unit(name)]:
        file.note(f"columns that are not headed by a date are left out: {headings.listed(others)}")
    unit_column = next((i for i, name in enumerate(names) if headings.names_unit(name)), None)
    units = {i: headings.stated_unit(names[i].strip()) for i in columns}
    unit = "mm" if set(names) >= _EGMS else ""
    yield line, long_table("unit", decimal=None)
    for line, row in islice(file.rows(), start + 1, None):
        if len(row) > len(names) and any(map(str.strip, row[len(names) :])):
            problem = f"has {len(row)} cells under {len(names)} headings; correct or remove the row"
            raise LogError(file.path, problem, line)
        cells = padded(row, min(columns))
        if sum(_date_in(row[i]) is not None for i in islice(columns, 2) if i < len(row)) == 2:
            if _dates_in(row) != columns:
                raise LogError(file.path, "has other dates from here on; split the file", line)
        elif not is_remark(row) and not headings.is_total(row):
            label = ".".join(cells[i].strip() for i in labels) if labels else f"line{line}"
            own = row[unit_column] if unit_column is not None and unit_column < len(row) else unit
            for i, cell in enumerate(row):
                if cell and i in columns:
                    yield line, [columns[i], label, cell, units[i] or own]


DIALECT = Dialect(lambda file: _find_headings(file) is not None, _read)
