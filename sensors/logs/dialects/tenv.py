"""Daily GNSS positions from the Nevada Geodetic Laboratory: .tenv3, and the older .tenv."""

import re
from collections.abc import Iterator

from sensors.errors import LogError
from sensors.logs.date_parts import rough_number
from sensors.logs.dates import MONTHS, full_year
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile, Row

_ROW = re.compile(rf"(\w+)\s++(\d\d)({'|'.join(MONTHS).upper()})(\d\d)\s++\d{{4}}\.\d+\s++\d+\s")
_HEADINGS = Headings(
    ("time", "station", "east", "north", "up"), ("", "", "m", "m", "m"), "UTC", "point", (0,), (1,)
)
_MERIDIAN, _WHOLE_METRES = 6, (7, 9, 11)


def _is_tenv3(cells: Row) -> bool:
    return len(cells) >= 13 and all("." not in cells[i] for i in _WHOLE_METRES)


def _read(file: LogFile) -> Iterator[Item]:
    yield 1, _HEADINGS
    firsts: dict[str, Row] = {}
    for line, text in file.lines():
        if text.startswith(("site", "#")):
            continue
        match, cells = _ROW.match(text), text.split()
        if not match or not (_is_tenv3(cells) or len(cells) in (16, 17)):
            raise LogError(file.path, "is no row of a .tenv3 file; correct or remove it", line)
        station, year, month, day = match.groups()
        # A day's solution belongs to its middle.
        noon = f"{full_year(int(year))}-{MONTHS.index(month.lower()) + 1:02}-{day} 12:00"
        if not _is_tenv3(cells):
            yield line, [noon, station, *cells[6:9]]
            continue
        first = firsts.setdefault(station, cells[:13])
        if cells[_MERIDIAN] != first[_MERIDIAN]:
            raise LogError(file.path, "counts east from another meridian; split the file", line)
        yield line, [noon, station, *(_offset(cells, first, i) for i in _WHOLE_METRES)]


def _offset(cells: Row, first: Row, whole: int) -> str:
    """A coordinate is whole metres, which change only after a large move, and the rest."""
    if cells[whole] == first[whole]:
        return cells[whole + 1]
    moved = rough_number(cells[whole]) - rough_number(first[whole])
    return f"{moved + rough_number(cells[whole + 1]):.6f}"


DIALECT = Dialect(lambda file: any(_ROW.match(line) for line in file.head[:5]), _read)
