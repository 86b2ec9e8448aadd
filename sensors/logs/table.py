"""Stream the readings of one table, wide or long, in the order of its rows."""

import difflib
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from math import isnan
from pathlib import Path

from sensors.errors import LogError
from sensors.logs.clock import Clock, DateClock, NumberClock
from sensors.logs.headings import names_summary, without_unit
from sensors.logs.layout import find_layout
from sensors.logs.numbers import find_decimal_mark, is_number, parse_value, split_unit
from sensors.logs.options import LogOptions
from sensors.logs.rows import SAMPLE_LINES, Row, open_rows
from sensors.units import convert


class Table:
    """`units` and `notes` are complete once `readings` has run to its end."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        self.path = path
        self.units: dict[str, str | None] = {}
        """Every sensor seen, chosen or not."""
        self.notes: list[str] = []
        self._chosen = set(options.sensors)
        self._source = source = open_rows(path)
        self._layout = layout = find_layout(path, list(islice(source.read(None), SAMPLE_LINES)))
        numeric = (row[i] for _, row in self._rows() for i in (*layout.values, layout.time))
        dates = (layout.time_cell(row) for _, row in self._rows())
        try:
            self._decimal = options.decimal or find_decimal_mark(numeric, source.delimiter)
            self.clock: Clock = (
                DateClock(layout, options, dates)
                if layout.dated
                else NumberClock(layout, options, self._decimal)
            )
        except ValueError as error:
            raise LogError(path, str(error)) from None
        self.axis = self.clock.axis

    def readings(
        self, on_bytes: Callable[[int], None] | None = None
    ) -> Iterator[tuple[float, str, float]]:
        """(seconds, sensor, value) for each cell that holds a value."""
        filled: set[int] = set()
        marked_missing: Counter[str] = Counter()
        unreadable: dict[int, tuple[int, str]] = {}
        columns: dict[tuple[str, str], list[tuple[int, str]]] = {}
        for line, time, label, row in self._timed_rows(on_bytes):
            key = (label, "" if self._layout.unit is None else row[self._layout.unit].strip())
            if key not in columns:
                columns[key] = self._chosen_columns(line, *key)
            for index, sensor in columns[key]:
                try:
                    value = self._value(row[index], sensor)
                except ValueError as error:
                    unreadable.setdefault(index, (line, str(error)))
                    continue
                if not isnan(value):
                    filled.add(index)
                    yield time, sensor, value
                elif row[index].strip():
                    marked_missing[sensor] += 1
        self._account_for_text(unreadable, filled)
        if marked_missing:
            counts = ", ".join(f"{count:,} of {name!r}" for name, count in marked_missing.items())
            self.notes.append(f"values marked as missing are left out: {counts}")
        if self.clock.assumption:
            self.notes.append(self.clock.assumption)

    def _value(self, cell: str, sensor: str) -> float:
        try:
            return parse_value(cell, self._decimal)
        except ValueError:
            number, unit = split_unit(cell)
            if unit is None:
                raise
        self.units[sensor] = own = self.units[sensor] or unit
        if (value := convert(parse_value(number, self._decimal), unit, own)) is None:
            raise ValueError(f"{cell.strip()!r} cannot be turned into {own}")
        return value

    def _account_for_text(self, unreadable: dict[int, tuple[int, str]], filled: set[int]) -> None:
        """A column of text is no sensor, but text among numbers is a mistake."""
        for index, (line, problem) in unreadable.items():
            if index in filled:
                raise LogError(
                    self.path,
                    f"in column {self._layout.names[index]!r}, {problem}; "
                    "correct or empty the cell, or choose other columns with --sensor",
                    line,
                )
        if unreadable:
            names = ", ".join(repr(self._layout.names[index]) for index in unreadable)
            self.notes.append(f"columns of text are left out: {names}")

    def _rows(self, on_bytes: Callable[[int], None] | None = None) -> Iterator[tuple[int, Row]]:
        layout, width = self._layout, len(self._layout.names)
        for line, row in self._source.read(on_bytes):
            if line >= layout.first_line:
                yield line, row + [""] * (width - len(row))

    def _timed_rows(
        self, on_bytes: Callable[[int], None] | None
    ) -> Iterator[tuple[int, float, str, Row]]:
        layout, width = self._layout, len(self._layout.names)
        for line, row in self._rows(on_bytes):
            label = "" if layout.sensor is None else row[layout.sensor].strip()
            try:
                time = self.clock.seconds(layout.time_cell(row), label)
            except ValueError as error:
                aside = row[0].startswith("#") or names_summary(row[layout.time])
                if not aside and any(is_number(row[i]) for i in layout.values):
                    raise LogError(self.path, f"{error}; correct or remove the row", line) from None
                continue  # a remark, a total or the headings again
            if len(row) > width and any(map(str.strip, row[width:])):
                problem = f"has {len(row)} cells under {width} headings; correct or remove the row"
                raise LogError(self.path, problem, line)
            yield line, time, label, row

    def _chosen_columns(self, line: int, label: str, row_unit: str) -> list[tuple[int, str]]:
        """The columns to read in rows with this sensor label, and the sensor that each feeds."""
        layout = self._layout
        if layout.sensor is not None and not label:
            raise LogError(self.path, "names no sensor; correct or remove the row", line)
        chosen = []
        for index in layout.values:
            heading, unit = layout.names[index], row_unit or layout.units[index]
            sensor = f"{label}.{heading}" if label and len(layout.values) > 1 else label or heading
            if self.units.setdefault(sensor, unit) != unit and row_unit:
                problem = f"{sensor!r} changes its unit to {unit!r}; use one unit for each sensor"
                raise LogError(self.path, problem, line)
            if not self._chosen or self._chosen & {sensor, without_unit(sensor)}:
                chosen.append((index, sensor))
        return chosen


def suggest(name: str, known: list[str]) -> str:
    """Words that help with a misspelt column."""
    if close := difflib.get_close_matches(name, known, n=1):
        return f"did you mean {close[0]!r}?"
    return f"it has {', '.join(map(repr, known[:12]))}{' and more' if len(known) > 12 else ''}"
