"""Onset's HOBOconnect: numbered rows, followed or accompanied by events and details."""

from collections.abc import Iterator

from sensors.logs.dates import is_date
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.numbers import is_number
from sensors.logs.rows import LogFile, Row

_EVENTS = {"Button Down", "Button Up", "Host Connected", "Started", "Stopped", "End of File"}


def _is_headings(row: Row) -> bool:
    return len(row) > 2 and row[0].strip() == "#" and row[1].strip().startswith("Date-Time")


def _read(file: LogFile) -> Iterator[Item]:
    in_table = False
    for line, row in file.rows():
        if _is_headings(row):
            in_table = True
            names = ("" if name.strip() in _EVENTS else name for name in row)
            yield line, Headings(tuple(names), time=(1,), labels=())
        elif in_table and (is_number(row[0]) or any(map(is_date, row[1:2]))):
            yield line, row
        elif row[0].strip() == "Details":
            in_table = False


DIALECT = Dialect(
    lambda file: any(_is_headings(row) for _, row in file.top[:30]),
    _read,
    side_sheets=("Events", "Details"),
)
