"""Turn a column of numbers into seconds: elapsed time, Unix time, decimal years or Julian days."""

import calendar
from collections.abc import Callable
from statistics import median_low

from sensors.logs import headings
from sensors.logs.layout import Layout
from sensors.logs.numbers import parse_number
from sensors.logs.options import DecimalMark, LogOptions
from sensors.logs.rows import Row
from sensors.readings import LARGEST
from sensors.times import CALENDAR, SECONDS_IN, TimeAxis, TimeUnit

_UNIX_SECONDS = (1e9, 4e9)  # 2001 to 2096
_IN_A_SECOND: dict[TimeUnit, int] = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064
_YEARS = (1900, 2100)
_JULIAN_DAY_OF_1970 = {"mjd": 40_587.0, "jd": 2_440_587.5}
_DAY_S = 86400.0
_LAST_UNIX_SECOND = 9e9

Conversion = Callable[[float], float]


class NumberClock:
    def __init__(
        self, layout: Layout, options: LogOptions, decimal: DecimalMark, note: Callable[[str], None]
    ) -> None:
        self._column = column = layout.time["number"]
        self._decimal = decimal
        heading = f"{layout.names[column]} {layout.units[column] or ''}"
        numbers = []
        for row in layout.sample:
            try:
                numbers.append(parse_number(row[column], decimal))
            except ValueError:
                continue
        self.axis, self._convert, guess = _meaning(heading, numbers or [0.0], options)
        self._range = (-LARGEST, LARGEST) if self.axis.unit else (-3e9, _LAST_UNIX_SECOND)
        if guess:
            note(f"times are taken as {guess} (--time-unit)")

    def seconds(self, row: Row, sensor: str) -> float:
        """Raises ValueError for a row that has no time."""
        seconds = self._convert(parse_number(row[self._column], self._decimal))
        if not self._range[0] <= seconds <= self._range[1]:
            raise ValueError(f"{row[self._column].strip()[:40]!r} is not a time")
        return seconds


def _meaning(
    heading: str, numbers: list[float], options: LogOptions
) -> tuple[TimeAxis, Conversion, str | None]:
    """The axis, the conversion to seconds, and what had to be assumed."""
    if options.time_unit == "decimal-year":
        return CALENDAR, _from_decimal_year, None
    if options.time_unit:
        return TimeAxis(options.time_unit), SECONDS_IN[options.time_unit].__mul__, None
    unit = headings.stated_time_unit(heading)
    words = {*headings.words(heading), *headings.bare_words(heading)}
    if dated := _as_unix_time(median_low(numbers), unit, words) or _as_days(numbers, unit, words):
        return CALENDAR, *dated
    if unit is None and words & headings.YEAR_WORDS:
        return TimeAxis("d"), (365.25 * _DAY_S).__mul__, "elapsed years"
    if unit is None:
        _refuse_what_may_be_dates(numbers, words)
    return TimeAxis(unit or "s"), SECONDS_IN[unit or "s"].__mul__, None if unit else "seconds"


def _as_unix_time(
    typical: float, unit: TimeUnit | None, words: set[str]
) -> tuple[Conversion, str] | None:
    earliest = 1e8 if words & {"unix", "unixtime", "posix", "epoch"} else _UNIX_SECONDS[0]
    for name, count in _IN_A_SECOND.items():
        if unit in (None, name) and earliest < typical / count < _UNIX_SECONDS[1]:
            return float(count).__rtruediv__, f"Unix time in {name}"
    return None


def _as_days(
    numbers: list[float], unit: TimeUnit | None, words: set[str]
) -> tuple[Conversion, str] | None:
    if (
        unit is None
        and words & {*headings.YEAR_WORDS, "date", "epoch"}
        and _within(numbers, _YEARS)
    ):
        return _from_decimal_year, "decimal years"
    kind = "mjd" if "mjd" in words else "jd"
    zero = _JULIAN_DAY_OF_1970[kind]
    if kind in words and _within(numbers, (zero - 30_000, zero + 50_000)):
        return (lambda day: round((day - zero) * _DAY_S, 3)), kind.upper()
    return None


def _refuse_what_may_be_dates(numbers: list[float], words: set[str]) -> None:
    first = f"{numbers[0]:.12g}"
    says_date = bool(words & {"date", "datetime", "datum", "dato", "fecha"})
    # An hour is 0.041666… of a day, while seconds are seldom written beyond the thousandth.
    fine = any(number != round(number, 3) for number in numbers)
    if _within(numbers, _SPREADSHEET_DAYS) and (
        says_date or fine or words & {"timestamp", "epoch"}
    ):
        raise ValueError(
            f"{first} looks like a spreadsheet's day number; "
            "format the column as dates, or give --time-unit d, or s if it counts seconds"
        )
    if says_date and numbers[0] >= 10_000:
        raise ValueError(
            f"{first} may be a date; give --date-order dmy, mdy or ymd, or --time-unit"
        )
    if _within(numbers, _YEARS) and len(numbers) > 1:
        raise ValueError(f"{first} may be a year; give --time-unit decimal-year, or s if it is not")


def _within(numbers: list[float], bounds: tuple[float, float]) -> bool:
    return all(bounds[0] <= number < bounds[1] for number in numbers)


def _from_decimal_year(number: float) -> float:
    if not 1 <= number < 9999:
        raise ValueError(f"{number:g} is not a year")
    year = int(number)
    into = (number - year) * (365 + calendar.isleap(year)) * _DAY_S
    return calendar.timegm((year, 1, 1, 0, 0, 0)) + float(round(into))
