"""Stream the readings of one file, in the order of its rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from math import isnan, nan
from pathlib import Path

from sensors.errors import LogError
from sensors.logs import dialects
from sensors.logs.blocks import Block, Blocks, Columns
from sensors.logs.date_clock import DateClock, ZoneError
from sensors.logs.dialects.dialect import Reader
from sensors.logs.headings import counts_rows, listed, names_summary, without_unit
from sensors.logs.layout import Layout
from sensors.logs.limits import MAX_NAME_CHARACTERS, MAX_SENSORS
from sensors.logs.midnight import Timed, mend_midnights
from sensors.logs.numbers import SUSPECT_CODES, is_number, parse_value, plain_values, split_unit
from sensors.logs.options import LogOptions
from sensors.logs.rows import LogFile, Row, is_remark, padded
from sensors.units import convert

TimedRow = Timed[tuple[int, Block, Columns]]


class Table:
    """`units` and `notes` are complete once `readings` has run to its end."""

    def __init__(self, path: Path, options: LogOptions, read: Reader | None = None) -> None:
        self.path = path
        self.units: dict[str, str | None] = {}
        """Every sensor seen, chosen or not."""
        self.line = 0
        """Of the latest reading."""
        self._chosen = set(options.sensors)
        self._asked_for = self._chosen | options.site_columns
        self._left_out: dict[str, None] = {}
        self._unreadable: dict[str, tuple[int, str, str, bool]] = {}
        self._file = LogFile(path, options, dialects.side_sheets())
        self._blocks = Blocks(self._file, read or dialects.reader_of(self._file), options)
        if (first := next(iter(self._blocks), None)) is None:
            raise LogError(path, "holds no readings under its headings")
        self.axis, layout = first[0].clock.axis, first[0].layout
        self.counts_rows = bool(self.axis.unit) and counts_rows(layout.names[layout.time["number"]])
        """Whether a counter stands in for the time."""

    @property
    def notes(self) -> list[str]:
        return list(self._file.notes)

    def readings(
        self, on_bytes: Callable[[int], None] | None = None
    ) -> Iterator[tuple[float, str, float]]:
        """(seconds, sensor, value) for each cell that holds a value.

        A file that has grown gives the readings that it had before first, in the same order.
        """
        self._file.on_bytes = on_bytes
        return chain.from_iterable(self._readings_by_row())

    def _readings_by_row(self) -> Iterator[Iterable[tuple[float, str, float]]]:
        filled: set[str] = set()
        marked_missing: Counter[str] = Counter()
        rows = self._timed_rows()
        if not self.axis.unit:
            rows = mend_midnights(rows, _end_of_day, self._file.note)
        for time, _, row, (self.line, block, columns) in rows:
            indexes, sensors = columns
            cells = [row[index] for index in indexes] if indexes[-1] < len(row) else None
            if cells and (values := plain_values(cells, block.decimal)):
                filled.update(sensors)
                yield zip(repeat(time), sensors, values)
                continue
            for index, sensor in zip(indexes, sensors, strict=True):
                if index >= len(row):
                    break
                if (value := self._value(row[index], sensor, block, index)) is None:
                    continue
                if not isnan(value):
                    filled.add(sensor)
                    if value in SUSPECT_CODES:
                        self._suspect(value)
                    yield [(time, sensor, value)]
                elif row[index].strip():
                    marked_missing[sensor] += 1
        self._account_for_text(filled)
        self._account_for_the_rest(marked_missing)

    def _value(self, cell: str, sensor: str, block: Block, column: int) -> float | None:
        try:
            return parse_value(cell, block.decimal) if cell else nan
        except ValueError as error:
            return self._with_unit(cell, sensor, block, column, error)

    def _with_unit(
        self, cell: str, sensor: str, block: Block, column: int, error: ValueError
    ) -> float | None:
        """The value of "28.1 mm". Of any other text, the first in each sensor is remembered."""
        (number, unit), problem = split_unit(cell), str(error)
        if unit:
            with suppress(ValueError):
                value = parse_value(number, block.decimal)
                self.units[sensor] = own = self.units[sensor] or unit
                if (converted := convert(value, unit, own)) is not None:
                    return converted
                problem = f"{cell.strip()!r} cannot be turned into {own}"
        # In a long table's one column of values, what has digits was meant as a number.
        meant = len(block.layout.values) == 1 and any(map(str.isdigit, cell))
        self._unreadable.setdefault(sensor, (self.line, block.layout.names[column], problem, meant))
        return None

    def _suspect(self, value: float) -> None:
        self._file.note(
            f"{value:g} is taken as a value; if it means none, list it in the sensor's `missing`"
        )

    def _account_for_text(self, filled: set[str]) -> None:
        """A column of text is no sensor, but text among numbers is a mistake."""
        for sensor, (line, heading, problem, meant) in self._unreadable.items():
            if sensor in filled or (meant and filled):
                raise LogError(
                    self.path,
                    f"in column {heading!r}, {problem}; "
                    "correct or empty the cell, or choose other columns with --sensor",
                    line,
                )
        if self._unreadable:
            self._file.note(f"columns of text are left out: {listed(list(self._unreadable))}")

    def _account_for_the_rest(self, marked_missing: Counter[str]) -> None:
        if self._left_out and not self._chosen:
            names = listed(list(self._left_out))
            self._file.note(f"counters, ids, flags and sigmas are left out: {names} (--sensor)")
        if marked_missing:
            counts = [f"{count:,} of {name!r}" for name, count in marked_missing.items()]
            more = " and more" if len(counts) > 12 else ""
            self._file.note(
                f"values marked as missing are left out: {', '.join(counts[:12])}{more}"
            )

    def _timed_rows(self) -> Iterator[TimedRow]:
        for block, rows in self._blocks:
            layout, seconds, known = block.layout, block.clock.seconds, block.columns
            width, labels, unit = len(layout.names), layout.labels, layout.unit
            needed = 1 + max(*layout.time.values(), *labels, unit or 0)
            for line, row in rows:
                if len(row) < needed:
                    row = padded(row, needed)
                label = _label(row, labels) if labels else ""
                try:
                    time = seconds(row, label)
                except ValueError as error:
                    self._refuse_unless_aside(line, row, layout, error)
                    continue
                if len(row) > width and any(map(str.strip, row[width:])):
                    problem = f"has {len(row)} cells under {width} headings"
                    raise LogError(self.path, f"{problem}; correct or remove the row", line)
                key = (label, "" if unit is None else row[unit].strip())
                if (columns := known.get(key)) is None:
                    if len(known) == MAX_SENSORS:
                        known.clear()
                    columns = known[key] = self._chosen_columns(line, layout, *key)
                if columns.indexes:
                    yield time, label, row, (line, block, columns)

    def _refuse_unless_aside(self, line: int, row: Row, layout: Layout, error: ValueError) -> None:
        """A row without a time is a mistake, unless it is a remark, a total or all text."""
        if isinstance(error, ZoneError):
            raise LogError(self.path, str(error), line) from None
        words = (cell for i, cell in enumerate(row) if i not in layout.labels or i == 0)
        untimed = not any(map(str.isdigit, row[min(layout.time.values())]))
        if is_remark(row) or names_summary(row[min(layout.time.values())]):
            return
        if untimed and any(map(names_summary, words)):
            return
        if any(is_number(row[i]) for i in layout.values if i < len(row)):
            raise LogError(self.path, f"{error}; correct or remove the row", line) from None

    def _chosen_columns(self, line: int, layout: Layout, label: str, row_unit: str) -> Columns:
        """The columns to read in rows with this sensor label, and the sensor that each feeds."""
        if layout.labels and not label:
            raise LogError(self.path, "names no sensor; correct or remove the row", line)
        if max(len(label), len(row_unit)) > MAX_NAME_CHARACTERS:
            raise LogError(self.path, f"has a name of over {MAX_NAME_CHARACTERS} characters", line)
        chosen = Columns([], [])
        for index in layout.values:
            heading = layout.names[index]
            sensor = f"{label}.{heading}" if label and len(layout.values) > 1 else label or heading
            names = {sensor, without_unit(sensor)}
            if index in layout.aside and not self._asked_for & names:
                self._left_out[heading] = None
            elif not self._chosen or self._chosen & names:
                self._add(line, sensor, row_unit or layout.units[index])
                chosen.indexes.append(index)
                chosen.sensors.append(sensor)
            elif len(self.units) < MAX_SENSORS // 2:
                self.units.setdefault(sensor, row_unit or layout.units[index])
        return chosen

    def _add(self, line: int, sensor: str, unit: str | None) -> None:
        self.units[sensor] = own = self.units.get(sensor) or unit
        if own and unit and convert(1.0, unit, own) != 1.0:
            problem = f"{sensor!r} changes its unit to {unit!r}; use one unit for each sensor"
            raise LogError(self.path, problem, line)
        if len(self.units) > MAX_SENSORS:
            problem = f"has over {MAX_SENSORS:,} sensors; choose some with --sensor"
            raise LogError(self.path, problem)


def _label(row: Row, labels: list[int]) -> str:
    if len(labels) == 1:
        return row[labels[0]].strip().replace("\N{NO-BREAK SPACE}", " ")
    return ".".join(filter(None, [row[i].strip() for i in labels]))


def _end_of_day(timed: TimedRow) -> float | None:
    clock = timed[3][1].clock
    return clock.end_of_day(timed[2]) if isinstance(clock, DateClock) else None
