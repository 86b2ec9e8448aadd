"""Find a table in the first lines of a file: its headings and its time column."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from sensors.errors import LogError
from sensors.logs import headings
from sensors.logs.dates import is_clock, is_date
from sensors.logs.numbers import is_missing, is_number
from sensors.logs.rows import SAMPLE_LINES, Row, holds_data


@dataclass(frozen=True)
class Layout:
    first_line: int
    """The line of the first row of data, from 1."""
    names: Row
    units: list[str | None]
    dated: bool
    time: int
    clock: int | None
    """The column with the time of day, where that stands apart from the date."""
    sensor: int | None
    """The column that names the sensor, in a long table."""
    unit: int | None
    values: list[int]
    sample: list[Row]
    zone: tzinfo | None

    def time_cell(self, row: Row) -> str:
        if self.clock is None:
            return row[self.time]
        return f"{row[self.time].strip()} {row[self.clock].strip()}"


def find_layout(path: Path, rows: list[tuple[int, Row]]) -> Layout:
    body = [row for _, row in rows if holds_data(row)]
    if not body:
        raise LogError(
            path,
            f"holds no readings in its first {SAMPLE_LINES} lines; "
            "a log is a table with a time and a value in each row",
        )
    dates = _columns_of(body, is_date)
    anchor = (dates or _columns_of(body, is_number) or [0])[0]
    start = _first_data_row(rows, anchor, is_date if dates else is_number)
    if start is None:
        raise LogError(path, "has no column of times")
    sample = [row for _, row in rows[start:] if holds_data(row)] or [rows[start][1]]
    names, units = _headings([row for _, row in rows[:start]], sample)
    sample = [row + [""] * (len(names) - len(row)) for row in sample]

    clock = next(iter(_columns_of(sample, is_clock)), None)
    if clock is not None and not dates:
        raise LogError(path, f"column {names[clock]!r} has times of day but no date; add one")
    time = anchor if dates else _elapsed_column(names, sample)
    sensor = _sensor_column(names, sample, time, clock)
    unit = next((i for i, name in enumerate(names) if headings.names_unit(name)), None)
    values = _value_columns(names, {time, clock, sensor, unit, *dates}, long=sensor is not None)
    repeated = [name for name, count in Counter(names[i] for i in values).items() if count > 1]
    if repeated:
        raise LogError(path, f"two columns are headed {repeated[0]!r}; rename one")
    try:
        zone = headings.stated_zone(names[time], [row for _, row in rows[:start]])
    except ValueError as error:
        raise LogError(path, f"its heading's time zone {error}; correct or remove it") from None
    line = rows[start][0]
    return Layout(line, names, units, bool(dates), time, clock, sensor, unit, values, sample, zone)


def _columns_of(rows: list[Row], test: Callable[[str], bool]) -> list[int]:
    """The columns in which most rows pass the test."""
    passed = Counter(i for row in rows for i, cell in enumerate(row) if test(cell))
    return sorted(i for i, count in passed.items() if 2 * count > len(rows))


def _first_data_row(
    rows: list[tuple[int, Row]], column: int, is_time: Callable[[str], bool]
) -> int | None:
    timed = [len(row) > max(column, 1) and is_time(row[column]) for _, row in rows]
    for index in range(len(rows)):
        # A title may hold a date or a number too, but then headings follow it.
        following = rows[index + 1][1] if index + 1 < len(rows) else []
        titled = len(following) > 1 and not timed[index + 1] and not any(map(is_number, following))
        if timed[index] and not (titled and any(timed[index + 1 :]) and not _headed(rows[:index])):
            return index
    return None


def _headed(above: list[tuple[int, Row]]) -> bool:
    return any(len(row) > 1 and any(map(headings.names_time, row)) for _, row in above[-1:])


def _headings(above: list[Row], sample: list[Row]) -> tuple[Row, list[str | None]]:
    above = [row for row in above if len(row) > 1]
    names: Row = []
    unit_row: Row = []
    if len(above) >= 4 and above[0][0] == "TOA5":
        names, unit_row = above[1], above[2]
    elif len(above) >= 2 and headings.is_unit_row(above[-1]) and _has_names(above[-2], above[-1]):
        names, unit_row = above[-2], above[-1]
    elif above:
        names = above[-1]
    else:
        names = [f"column{i + 1}" for i in range(max(map(len, sample)))]
    names = [" ".join(name.split()) for name in names]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    stated = [cell.strip(" ()[]") for cell in unit_row] + [""] * len(names)
    return names, [unit or headings.stated_unit(n) for n, unit in zip(names, stated, strict=False)]


def _has_names(row: Row, unit_row: Row) -> bool:
    return len(row) >= len(unit_row) and all(
        name.strip() for name, unit in zip(row, unit_row, strict=False) if unit.strip()
    )


def _elapsed_column(names: Row, sample: list[Row]) -> int:
    numeric = [i for i in _columns_of(sample, is_number) if i < len(names)] or [0]
    named = [i for i in numeric if headings.names_time(names[i])]
    measured = [i for i in numeric if names[i] and not headings.names_counter(names[i])]
    return (named or (measured if len(measured) > 1 else numeric))[0]


def _sensor_column(names: Row, sample: list[Row], time: int, clock: int | None) -> int | None:
    others = [i for i in range(len(names)) if i not in (time, clock)]
    texts = _columns_of(sample, lambda cell: not (is_number(cell) or is_missing(cell)))
    has_value = any(map(headings.names_value, names))
    for i in others:
        if headings.names_sensor(names[i]) and (i in texts or has_value):
            return i
    # Under any heading, a column of text names the sensor if it tells rows of one time apart.
    moments = [(row[time], "" if clock is None else row[clock]) for row in sample]
    for i in (i for i in others if i in texts):
        labelled = {(moment, row[i]) for moment, row in zip(moments, sample, strict=True)}
        if len(set(moments)) < len(labelled) == len(sample):
            return i
    return None


def _value_columns(names: Row, taken: set[int | None], long: bool) -> list[int]:
    free = [
        i
        for i, name in enumerate(names)
        if i not in taken and name and not headings.names_counter(name)
    ]
    named = [i for i in free if headings.names_value(names[i])]
    return named if long and len(named) == 1 else free
