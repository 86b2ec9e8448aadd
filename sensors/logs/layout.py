"""What each column under a row of headings is: a time, a sensor's name, a unit or a value."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from sensors.logs import headings
from sensors.logs.date_parts import Parts
from sensors.logs.dialects.dialect import Headings
from sensors.logs.labels import find_labels
from sensors.logs.limits import MAX_COLUMNS, MAX_NAME_CHARACTERS
from sensors.logs.options import LogOptions
from sensors.logs.rows import Row, holds_data, padded
from sensors.logs.time_columns import TimeFinder

_PARTS_OF_DATES = ("year", "month", "week", "day", "doy", "hour", "minute", "second")


@dataclass(frozen=True)
class Layout:
    names: Row
    units: list[str | None]
    time: Parts
    labels: list[int]
    """The columns that name the sensor, in a long table."""
    unit: int | None
    values: list[int]
    aside: frozenset[int]
    """Those of `values` that are headed like no sensor, and are read only if asked for."""
    sample: list[Row]
    zone: str | None


def find_layout(
    given: Headings,
    rows: list[Row],
    options: LogOptions,
    note: Callable[[str], None],
    every_row: Callable[[], Iterable[Row]] | None,
) -> Layout:
    """From the first `rows`. Raises ValueError where it is unclear."""
    if len(given.names) > MAX_COLUMNS:
        raise ValueError(f"has more than {MAX_COLUMNS:,} columns")
    if max(map(len, given.names), default=0) > MAX_NAME_CHARACTERS:
        raise ValueError(f"has a heading of over {MAX_NAME_CHARACTERS} characters")
    names = [" ".join(name.split()) for name in given.names]
    stated = padded([unit.strip(" ()[]") for unit in given.units], len(names))
    units = [
        unit if unit not in ("", "-") else headings.stated_unit(name) or unit or None
        for name, unit in zip(names, stated, strict=False)
    ]
    data = [row for row in rows if holds_data(row) and not headings.is_total(row)]
    sample = [padded(row, len(names)) for row in data or rows]

    finder = TimeFinder(names, units, sample, options, note)
    if options.time_column:
        time = finder.named(_columns_named(options.time_column, names))
    else:
        time = finder.named(list(given.time)) if given.time else finder.found()
    if options.sensor_column:
        labels = _columns_named(options.sensor_column, names)
    elif given.labels is not None:
        labels = list(given.labels)
    else:
        labels = find_labels(names, sample, time.values(), every_row)
        if guessed := [names[i] for i in labels if not headings.names_sensor(names[i])]:
            note(f"column {guessed[0]!r} is taken to name the sensors (--sensor-column)")
    unit = next((i for i, name in enumerate(names) if headings.names_unit(name)), None)
    values = _value_columns(names, {*time.values(), *labels, unit, *finder.dates}, bool(labels))
    aside = {i for i in values if _is_no_sensor(names[i], units[i], "number" not in time)}
    if len(aside) == len(values):
        aside = set()
    _tell_apart(names, units, [i for i in values if i not in aside])
    return Layout(names, units, time, labels, unit, values, frozenset(aside), sample, given.zone)


def _columns_named(wanted: str, names: Row) -> list[int]:
    """One heading, or several with commas between, as written or without their units."""
    known = {headings.without_unit(name).casefold(): i for i, name in enumerate(names)}
    known |= {name: i for i, name in enumerate(names)}
    columns = []
    for name in [wanted] if wanted in known else map(str.strip, wanted.split(",")):
        if (column := known.get(name, known.get(name.casefold()))) is None:
            raise ValueError(f"has no column {name!r}; {headings.suggest(name, names)}")
        columns.append(column)
    return columns


def _value_columns(names: Row, taken: set[int | None], long: bool) -> list[int]:
    free = [
        i
        for i, name in enumerate(names)
        if i not in taken and name and not headings.names_counter(name)
    ]
    named = [i for i in free if headings.names_value(names[i])]
    return named if long and len(named) == 1 else free


def _is_no_sensor(name: str, unit: str | None, dated: bool) -> bool:
    repeats_the_date = dated and name.casefold() in _PARTS_OF_DATES
    numbers_a_place = headings.names_series(name, of_numbers=True)
    return repeats_the_date or numbers_a_place or headings.names_no_sensor(name, unit)


def _tell_apart(names: Row, units: list[str | None], values: list[int]) -> None:
    """Columns of one heading get their units into their names, if those differ."""
    counts = Counter(names[i] for i in values)
    pairs = Counter((names[i], units[i]) for i in values)
    for i in values:
        if pairs[names[i], units[i]] > 1:
            raise ValueError(f"two columns are headed {names[i]!r}; rename one")
    for i in values:
        if counts[names[i]] > 1 and units[i]:
            names[i] = f"{names[i]} ({units[i]})"
