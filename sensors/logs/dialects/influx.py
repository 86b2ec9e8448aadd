"""The CSV that InfluxDB answers a Flux query with: tables of series, annotated or not."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from sensors.errors import LogError
from sensors.logs.dialects.dialect import Dialect, Item, long_table
from sensors.logs.limits import MAX_SENSORS
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import LogFile, Row, padded

_NUMBERS = ("double", "long", "unsignedLong")
_NO_TAGS = ("", "result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement")


class _Series(NamedTuple):
    measurement: str
    tags: tuple[tuple[str, str], ...]
    field: str

    def short_name(self) -> str:
        """What it is, by a tag `sensor` or else by all its tags, and then its field."""
        tags = {key: value for key, value in self.tags if key != "unit"}
        place = [tags["sensor"]] if "sensor" in tags else list(tags.values())
        field = [] if self.field in ("", "value") else [self.field]
        return ".".join([*place, *field]) or self.measurement or "value"

    def full_name(self) -> str:
        parts = (self.measurement, *(value for _, value in self.tags), self.field)
        return ".".join(filter(None, parts))


def _is_headings(row: Row) -> bool:
    return ("table" in row[:3] and "result" in row[:2]) or {"_time", "_value", "_field"} <= set(row)


def _recognises(file: LogFile) -> bool:
    return any(_is_headings(row) or row[-2:] == ["error", "reference"] for _, row in file.top[:10])


def _points(file: LogFile) -> Iterator[tuple[int, str, _Series, str]]:
    """Each line's number, time, series and value."""
    notes: dict[str, Row] = {}
    names: Row = []
    types: Row = []
    defaults: Row = []
    for line, row in file.rows():
        if row[0].startswith("#"):
            notes[row[0].strip()] = row
        elif row[-2:] == ["error", "reference"]:
            raise LogError(file.path, "holds an error from InfluxDB; run the query again", line)
        elif _is_headings(row):
            if "_time" not in row:
                raise LogError(file.path, "is InfluxDB's CSV without _time; keep that column", line)
            if notes or row != names:
                types, defaults = (notes.get(key, [""]) for key in ("#datatype", "#default"))
            names, notes = row, {}
        elif names and len(row) > 1:
            cells = zip(
                padded(row, len(names)), padded(["", *defaults[1:]], len(names)), strict=False
            )
            record = dict(zip(names, (cell or default for cell, default in cells), strict=False))
            for series, value in _values(record, dict(zip(names[1:], types[1:], strict=False))):
                yield line, record["_time"], series, value


def _values(record: dict[str, str], types: dict[str, str]) -> Iterator[tuple[_Series, str]]:
    """One value or, where the query pivoted them into columns, one for each field."""
    others = [key for key in record if key not in _NO_TAGS]
    if "_value" in record:
        fields = {record.get("_field", ""): "_value"}
    elif types:
        fields = {key: key for key in others if types.get(key) in _NUMBERS}
    else:
        fields = {key: key for key in others if is_number(record[key]) or is_missing(record[key])}
    tags = tuple(
        (key, record[key])
        for key in others
        if key not in fields.values() and record[key] and types.get(key, "string") == "string"
    )
    for field, key in fields.items():
        if types.get(key, "double") in _NUMBERS:
            yield _Series(record.get("_measurement", ""), tags, field), record[key]


def _names(file: LogFile) -> dict[_Series, str]:
    """The short name of each series, unless another shares it."""
    names: dict[_Series, str] = {}
    with file.unreported():
        for line, _, series, _ in _points(file):
            if series not in names:
                names[series] = series.short_name()
            if len(names) > MAX_SENSORS:
                raise LogError(file.path, f"has over {MAX_SENSORS:,} series; query fewer", line)
    counts = Counter(names.values())
    return {each: name if counts[name] == 1 else each.full_name() for each, name in names.items()}


def _read(file: LogFile) -> Iterator[Item]:
    names = _names(file)
    yield 1, long_table("unit")
    for line, time, series, value in _points(file):
        name = names.get(series) or series.full_name()
        yield line, [time, name, value, dict(series.tags).get("unit", "")]


DIALECT = Dialect(_recognises, _read)
