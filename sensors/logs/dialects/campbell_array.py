"""Older Campbell loggers' rows without headings: the array's id, year, day, hhmm and values."""

from collections.abc import Iterator

from sensors.errors import LogError
from sensors.logs.date_parts import fits
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile, Row

_HEADINGS = Headings(("year", "doy", "hhmm", "sensor", "value"), time=(0, 1, 2), labels=(3,))


def _is_stamped(row: Row) -> bool:
    if len(row) < 5 or not all(cell.strip().isdecimal() and len(cell) < 9 for cell in row[:4]):
        return False
    is_year = 1980 <= int(row[1]) < 2100
    return int(row[0]) < 512 and is_year and fits("day_of_year", row[2]) and fits("hhmm", row[3])


def _recognises(file: LogFile) -> bool:
    rows = [row for _, row in file.top]
    if not rows or not _is_stamped(rows[0]):
        return False
    stamped = list(filter(_is_stamped, rows))
    # An id, a year, a month and a day begin alike.
    return any(int(row[2]) > 12 or int(row[3]) > 31 or int(row[3]) == 0 for row in stamped)


def _read(file: LogFile) -> Iterator[Item]:
    file.note("rows are taken as Campbell arrays: an id, the year, the day of the year and hhmm")
    yield 1, _HEADINGS
    stamped = {row[0].strip() for _, row in file.top if _is_stamped(row)}
    for line, row in file.rows():
        array = row[0].strip()
        if _is_stamped(row):
            stamped.add(array)
            for number, cell in enumerate(row[4:], start=5):
                yield line, [*row[1:4], f"{array}.column{number}", cell]
        elif array in stamped:
            raise LogError(file.path, "has no year, day and hhmm; correct or remove the row", line)
        else:
            file.note("rows of arrays that have no year, day and hhmm are left out")


DIALECT = Dialect(_recognises, _read)
