"""Turn a table's time cells into seconds."""

from collections.abc import Iterable
from datetime import UTC
from typing import Protocol

from sensors.logs.dates import find_date_order, parse_date
from sensors.logs.headings import stated_time_unit
from sensors.logs.layout import Layout
from sensors.logs.numbers import is_number, parse_number
from sensors.logs.options import DecimalMark, LogOptions
from sensors.readings import LARGEST
from sensors.times import CALENDAR, SECONDS_IN, TimeAxis

_UNIX_SECONDS = (1e9, 4e9)  # 2001 to 2096
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064


class Clock(Protocol):
    axis: TimeAxis
    assumption: str | None
    """What was taken for granted because neither the file nor the options said it."""

    def seconds(self, cell: str, sensor: str) -> float:
        """Raises ValueError for a cell that is no time."""
        ...


class NumberClock:
    """Elapsed time, or Unix time where the numbers can be nothing else."""

    def __init__(self, layout: Layout, options: LogOptions, decimal: DecimalMark) -> None:
        heading = f"{layout.names[layout.time]} {layout.units[layout.time] or ''}".strip()
        if options.time_unit == "decimal-year":
            raise ValueError("decimal years cannot be read")
        unit = options.time_unit or stated_time_unit(heading)
        cells = (row[layout.time] for row in layout.sample)
        first = parse_number(next(filter(is_number, cells), "0"), decimal)
        self._decimal = decimal
        self._scale = SECONDS_IN[unit or "s"]
        self.axis = TimeAxis(unit or "s")
        self.assumption = None if unit else "times are taken as seconds (--time-unit)"
        if options.time_unit:
            return
        for unix_unit in ("s", "ms"):
            scale = SECONDS_IN[unix_unit]
            if unit in (None, unix_unit) and _UNIX_SECONDS[0] < first * scale < _UNIX_SECONDS[1]:
                self.axis, self._scale = CALENDAR, scale
                self.assumption = f"times are taken as Unix time in {unix_unit} (--time-unit)"
        low, high = _SPREADSHEET_DAYS
        if unit is None and low < first < high and "date" in heading.casefold():
            raise ValueError(
                f"{first:g} looks like a spreadsheet's day number; "
                "format the column as dates, or give --time-unit d"
            )

    def seconds(self, cell: str, sensor: str) -> float:
        seconds = parse_number(cell, self._decimal) * self._scale
        if not abs(seconds) <= LARGEST:
            raise ValueError(f"{cell.strip()[:40]!r} is not a time")
        return seconds


class DateClock:
    """Dates, in the zone that each cell, the options or the heading names; else in UTC."""

    def __init__(self, layout: Layout, options: LogOptions, cells: Iterable[str]) -> None:
        self.axis = CALENDAR
        self.assumption: str | None = None
        self._order = options.date_order or find_date_order(cells)
        self._zone = options.timezone or layout.zone
        self._previous: dict[str, float] = {}
        self._unambiguous: dict[str, float] = {}

    def seconds(self, cell: str, sensor: str) -> float:
        moment = parse_date(cell, self._order)
        if moment.tzinfo:
            return moment.timestamp()
        if self._zone is None:
            self.assumption = "times name no zone and are taken as UTC (--timezone)"
            return moment.replace(tzinfo=UTC).timestamp()
        first = moment.replace(tzinfo=self._zone).timestamp()
        second = moment.replace(tzinfo=self._zone, fold=1).timestamp()
        if first > second:
            raise ValueError(
                f"{cell.strip()!r} does not exist in {self._zone}, where the clocks went forward; "
                "if the logger keeps standard time, give its offset, like --timezone +01:00"
            )
        if first == second:
            self._unambiguous[sensor] = self._previous[sensor] = first
        else:
            self._previous[sensor] = self._in_repeated_hour(first, second, sensor)
        return self._previous[sensor]

    def _in_repeated_hour(self, first: float, second: float, sensor: str) -> float:
        """When clocks go back an hour passes twice: take the pass that keeps the rows in order."""
        previous = self._previous.get(sensor)
        if previous is None:
            return first
        if self._unambiguous.get(sensor, first) > second:  # newest row first
            return second if second < previous else first
        return first if first > previous else second
