"""A file's rows with their times. Each row of headings begins a block with a layout of its own."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from sensors.errors import LogError
from sensors.logs import headings
from sensors.logs.date_clock import DateClock
from sensors.logs.dialects.dialect import Headings, Reader, UntimedLogError
from sensors.logs.layout import Layout, find_layout
from sensors.logs.limits import MAX_HEADINGS, SAMPLE_CELLS, SAMPLE_LINES
from sensors.logs.number_clock import NumberClock
from sensors.logs.numbers import find_decimal_mark
from sensors.logs.options import DecimalMark, LogOptions
from sensors.logs.rows import LogFile, Row, padded
from sensors.logs.time_columns import NoTimeColumnError

Rows = Iterator[tuple[int, Row]]
_WHOLE_FILE_SEARCHES = 3


class Columns(NamedTuple):
    """Those to read, from left to right, and the sensor that each feeds."""

    indexes: list[int]
    sensors: list[str]


@dataclass(frozen=True)
class Block:
    layout: Layout
    clock: DateClock | NumberClock
    decimal: DecimalMark
    columns: dict[tuple[str, str], Columns] = field(default_factory=dict)
    """For a label and a unit."""


class Blocks:
    def __init__(self, file: LogFile, read: Reader, options: LogOptions) -> None:
        self._file, self._read, self._options = file, read, options
        self._known: dict[Headings, Block] = {}

    def __iter__(self) -> Iterator[tuple[Block, Rows]]:
        for line, given, rows in self._split():
            if (block := self._known.get(given)) is None:
                most = min(SAMPLE_LINES, 5 + SAMPLE_CELLS // (len(given.names) + 1))
                if not (sample := list(islice(rows, most))):
                    continue
                block = self._open(line, given, [row for _, row in sample])
                self._known[given], rows = block, chain(sample, rows)
            yield block, rows

    def _split(self) -> Iterator[tuple[int, Headings, Rows]]:
        items = self._read(self._file)
        following = next(items, None)
        seen: set[Headings] = set()

        def body() -> Rows:
            nonlocal following
            for item in items:
                if isinstance(item[1], Headings):
                    following = item
                    return
                yield item  # type: ignore[misc]

        while following:
            (line, given), following = following, None
            assert isinstance(given, Headings), "a dialect begins with headings"
            seen.add(given)
            if len(seen) > MAX_HEADINGS:
                problem = f"changes its headings over {MAX_HEADINGS:,} times; split the file"
                raise LogError(self._file.path, problem, line)
            yield line, given, (rows := body())
            deque(rows, maxlen=0)

    def _open(self, line: int, given: Headings, sample: list[Row]) -> Block:
        file, options, first = self._file, self._options, next(iter(self._known.values()), None)
        searched = len(self._known) < _WHOLE_FILE_SEARCHES

        def every_row() -> Iterator[Row]:
            """All under these headings, since one late cell may settle how all are read."""
            yield from (padded(row, len(given.names)) for row in sample)
            if searched:
                yield from self._rows_under(given)

        try:
            with file.unreported():
                layout = find_layout(given, sample, options, file.note, every_row)
                decimal = given.decimal or options.decimal or self._decimal(layout, every_row())
                clock = self._clock(layout, decimal, every_row())
        except ValueError as error:
            if isinstance(error, NoTimeColumnError) and not first:
                raise UntimedLogError(file.path, str(error), error.stamp) from None
            raise LogError(file.path, str(error), line if first else None) from None
        if first and clock.axis != first.clock.axis:
            raise LogError(file.path, "keeps time differently from here on; split the file", line)
        if first and given.labels is None and layout.names != first.layout.names:
            names = headings.listed([name for name in layout.names if name])
            file.note(f"the headings change at line {line}, to {names}")
        return Block(layout, clock, decimal)

    def _rows_under(self, given: Headings) -> Iterator[Row]:
        for _, own, rows in self._split():
            if own == given:
                yield from (padded(row, len(given.names)) for _, row in rows)

    def _decimal(self, layout: Layout, rows: Iterator[Row]) -> DecimalMark:
        columns = [i for i in layout.values if i not in layout.aside]
        columns += [layout.time["number"]] if "number" in layout.time else []
        cells: Iterator[str] = (row[i] for row in rows for i in columns)
        if len(self._known) >= _WHOLE_FILE_SEARCHES:  # what these rows leave open, the first settle
            first = next(iter(self._known.values()))
            cells = chain(cells, ["0.5" if first.decimal == "point" else "0,5"])
        return find_decimal_mark(cells, self._file.delimiter)

    def _clock(
        self, layout: Layout, decimal: DecimalMark, rows: Iterator[Row]
    ) -> DateClock | NumberClock:
        if "number" in layout.time:
            return NumberClock(layout, self._options, decimal, self._file.note)
        return DateClock(layout, self._options, rows, self._file.note)
