"""Turn a table's dates into seconds."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo

from sensors.logs import headings
from sensors.logs.date_parts import date_text, seconds_to_add
from sensors.logs.dates import find_date_order, parse_date
from sensors.logs.layout import Layout
from sensors.logs.options import DateOrder, LogOptions
from sensors.logs.rows import Row
from sensors.logs.zones import HOURS_AHEAD, read_zone, zone_named_in
from sensors.times import CALENDAR

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - for times that have no zone yet
_IN_THE_TEXT = {"date", "digits", "year", "month", "day", "clock", "half", "zone"}


class ZoneError(ValueError):
    """The row is good, and an option is needed."""


class DateClock:
    """In the zone that each row, the options or the heading names; else in UTC."""

    axis = CALENDAR

    def __init__(
        self, layout: Layout, options: LogOptions, rows: Iterable[Row], note: Callable[[str], None]
    ) -> None:
        self._parts, self._options, self._note = layout.time, options, note
        self._cell = layout.time["date"] if layout.time.keys() == {"date"} else None
        self._adds_seconds = not layout.time.keys() <= _IN_THE_TEXT
        titles = [f"{layout.names[i]} {layout.units[i] or ''}" for i in layout.time.values()]
        stated = headings.stated_date_order(titles[0])
        self._order = options.date_order or stated or self._find_order(rows)
        self._named_zone = next(filter(None, map(zone_named_in, titles)), layout.zone)
        self._zones: dict[str | None, tzinfo] = {}
        self._previous: dict[str, float] = {}
        self._unambiguous: dict[str, float] = {}

    def _find_order(self, rows: Iterable[Row]) -> DateOrder:
        if (column := self._parts.get("date")) is None:
            return "ymd"
        order, guessed = find_date_order(row[column] for row in rows)
        if guessed:
            self._note("dates are taken as day, month, year (--date-order)")
        return order

    def seconds(self, row: Row, sensor: str) -> float:
        """Raises ValueError for a row that has no time."""
        cell = self._cell
        moment, name = self._moment(row) if cell is None else parse_date(row[cell], self._order)
        if moment.tzinfo:
            return moment.timestamp()
        zone = self._zones.get(name) or self._find_zone(name)
        if isinstance(zone, timezone):
            return (moment - _EPOCH - zone.utcoffset(None)).total_seconds()
        first = moment.replace(tzinfo=zone).timestamp()
        second = moment.replace(tzinfo=zone, fold=1).timestamp()
        if first > second:
            raise ZoneError(
                f"{moment} does not exist in {zone}, where the clocks went forward; "
                "if the logger keeps standard time, give its offset, like --timezone +01:00"
            )
        if first == second:
            self._unambiguous[sensor] = self._previous[sensor] = first
        else:
            self._previous[sensor] = self._in_repeated_hour(first, second, sensor)
        return self._previous[sensor]

    def end_of_day(self, row: Row) -> float | None:
        """The next midnight, if the row is dated 00:00."""
        moment, name = self._moment(row)
        if moment.time() == time():
            with suppress(OverflowError):
                zone = moment.tzinfo or self._zones[name]
                return (moment + timedelta(days=1)).replace(tzinfo=zone).timestamp()
        return None

    def _moment(self, row: Row) -> tuple[datetime, str | None]:
        parts = self._parts
        moment, name = parse_date(date_text(parts, row, self._options.date_order), self._order)
        if self._adds_seconds:
            try:
                moment += timedelta(seconds=seconds_to_add(parts, row))
            except OverflowError:
                raise ValueError(f"{moment} is too late a time") from None
        return moment, name or (row[parts["zone"]].strip() or None if "zone" in parts else None)

    def _find_zone(self, own: str | None) -> tzinfo:
        chosen, name = self._options.timezone, own or self._named_zone
        if name is None or (chosen and not own):
            zone = chosen or UTC
            if not chosen:
                self._note("times name no zone and are taken as UTC (--timezone)")
        else:
            try:
                zone, guessed = read_zone(name, chosen)
            except ValueError as error:
                raise ZoneError(str(error)) from None
            # A heading that says "CET" may stand above summer times too.
            if guessed or (not own and name in HOURS_AHEAD):
                self._note(f"{name} is taken as {zone} all year (--timezone)")
        self._zones[own] = zone
        return zone

    def _in_repeated_hour(self, first: float, second: float, sensor: str) -> float:
        """When clocks go back an hour passes twice: take the pass that keeps the rows in order."""
        previous = self._previous.get(sensor)
        if previous is None:
            return first
        if self._unambiguous.get(sensor, first) > second:  # newest row first
            return second if second < previous else first
        return first if first > previous else second
