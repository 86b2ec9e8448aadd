"""The U.S. Geological Survey's rdb: remarks, headings, a row of formats such as 20d, and data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone

from sensors.errors import LogError
from sensors.logs.dialects.dialect import Dialect, Item, long_table
from sensors.logs.headings import words
from sensors.logs.numbers import is_number
from sensors.logs.rows import LogFile, Row, padded
from sensors.logs.zones import HOURS_AHEAD

_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)
_SERIES = re.compile(r"#\s++(\d++)\s++(\d{5})\s++(?:(\d{5})\s++)?(.{1,300})")
_UNITS = {
    "feet": "ft",
    "meters": "m",
    "inches": "in",
    "centimeters": "cm",
    "millimeters": "mm",
    "degrees Celsius": "°C",
    "degrees Fahrenheit": "°F",
    "cubic feet per second": "ft³/s",
}
_UNIT = re.compile(rf"(?:,| in) ({'|'.join(_UNITS)})\b(?! per| of)")
_MEASURED_BY_HAND = {"lev_va": "ft", "sl_lev_va": "ft", "gage_ht": "ft", "peak_va": "ft³/s"}
_NO_DAY = re.compile(r"\d{4}(?:-\d\d|-\d\d-00)?")
# In these files CST is always the American one.
_OFFSETS = {name: str(timezone(timedelta(hours=hours))) for name, hours in HOURS_AHEAD.items()}


@dataclass(frozen=True)
class _Columns:
    names: Row
    date: str
    clock: str
    zone: str
    values: list[str]


def _is_formats(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    return len(cells) > 2 and cells[0][0].isdigit() and all(map(_FORMAT.fullmatch, cells[:3]))


def _has_tabs(file: LogFile) -> bool:
    return any(_is_formats(line.split("\t")) for line in file.head if not line.startswith("#"))


def _recognises(file: LogFile) -> bool:
    return _has_tabs(file) or any(_is_formats(row) for _, row in file.top)


def _columns(file: LogFile, line: int, names: Row, formats: Row) -> _Columns:
    kinds = {name: form.strip()[-1:].lower() for name, form in zip(names, formats, strict=False)}
    dates = [name for name in kinds if name.endswith(("datetime", "_dt"))]
    dates += [name for name, kind in kinds.items() if kind == "d"]
    if not dates:
        raise LogError(file.path, "is a USGS rdb table without dates, and so no log", line)
    clock = next((name for name in names if name.endswith("_tm")), "\n")
    zone = next((name for name in names if name.endswith(("tz_cd", "time_datum_cd"))), "\n")
    numbers = (name for name in kinds if kinds[name] == "n" or name in _MEASURED_BY_HAND)
    return _Columns(names, dates[0], clock, zone, [n for n in numbers if not n.endswith("_cd")])


def _unit_in(description: str) -> str:
    """ "ft" of "Depth to water level, feet below land surface"; else the words themselves."""
    if match := _UNIT.search(description):
        return _UNITS[match[1]]
    return description.rpartition(",")[2].partition("(")[0].strip()


def _read(file: LogFile) -> Iterator[Item]:
    yield 1, long_table("unit", "timezone", decimal=None)
    units, columns, above = dict(_MEASURED_BY_HAND), None, list[str]()
    for line, row in file.rows("\t" if _has_tabs(file) else None):
        if row[0].startswith("#"):
            if series := _SERIES.match(",".join(row).rstrip(",")):
                units["_".join(filter(None, series.groups()[:3]))] = _unit_in(series[4])
        elif _is_formats(row):
            columns = _columns(file, line, ["_".join(words(name)) for name in above], row)
        elif columns and any(map(str.isdigit, "".join(row[:4]))) and not _heads(row, columns):
            cells = dict(zip(columns.names, padded(row, len(columns.names)), strict=False))
            yield from ((line, each) for each in _readings(file, cells, columns, units))
        else:
            above = row


def _heads(row: Row, columns: _Columns) -> bool:
    return ["_".join(words(row[0]))] == columns.names[:1]


def _readings(
    file: LogFile, cells: dict[str, str], columns: _Columns, units: dict[str, str]
) -> Iterator[Row]:
    if _NO_DAY.fullmatch(cells[columns.date].strip()):
        file.note("rows dated only by a year or a month are left out")
        return
    time = f"{cells[columns.date]} {cells.get(columns.clock, '')}".strip()
    zone = cells.get(columns.zone, "").strip()
    for name in columns.values:
        if value := cells[name].strip():
            datum = cells.get("sl_datum_cd", "") if name == "sl_lev_va" else ""
            sensor = ".".join(filter(None, (cells.get("site_no"), name, datum)))
            # In place of a value may stand why there is none: Ice, Eqp, ***.
            value = value if is_number(value) else "NaN"
            yield [time, sensor, value, units.get(name, ""), _OFFSETS.get(zone, zone)]


DIALECT = Dialect(_recognises, _read)
