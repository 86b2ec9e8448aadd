"""A time that is spread over columns: a date and a clock, or a year, a month, a day and so on."""

import math
from collections.abc import Callable
from datetime import date, timedelta
from typing import Literal

from sensors.logs import dates, headings
from sensors.logs.options import DateOrder
from sensors.logs.rows import Row, columns_of
from sensors.logs.zones import is_zone

Part = Literal[
    "number",  # elapsed time, Unix time, a decimal year
    "date",
    "digits",  # 20260314
    "year",
    "month",
    "day",
    "day_of_year",
    "clock",
    "half",  # AM or PM
    "hhmm",
    "hhmmss",
    "hour",
    "minute",
    "second",
    "ms",
    "zone",
]
Parts = dict[Part, int]
"""The column of each part."""

_HEADINGS: dict[Part, str] = {
    "year": "year yr yyyy yy jahr yearrtm y",
    "month": "month mon mo mm monat m",
    "day": "day dd dy da tag dayofmonth d",
    "day_of_year": "doy dayofyear yday jday julianday julian day dayrtm",
    "hhmm": "hhmm hourminute hourminutertm hrmn hour time",
    "hhmmss": "hhmmss time",
    "hour": "hour hr hh stunde",
    "minute": "minute min mn mi mm",
    "second": "second seconds sec ss s sekunde",
    "ms": "ms msec millisecond milliseconds",
}
_SECONDS_IN: dict[Part, float] = {"hour": 3600, "minute": 60, "second": 1, "ms": 1e-3}
_FITS: dict[Part, Callable[[float], bool]] = {
    "year": lambda n: n.is_integer() and (0 <= n < 100 or 1800 < n < 2200),
    "month": lambda n: n.is_integer() and 1 <= n <= 12,
    "day": lambda n: n.is_integer() and 1 <= n <= 31,
    "day_of_year": lambda n: 1 <= n < 367,
    "hhmm": lambda n: n.is_integer() and 0 <= n <= 2400 and n % 100 < 60,
    "hhmmss": lambda n: 0 <= n <= 240_000 and n % 100 < 61 and n // 100 % 100 < 60,
    "hour": lambda n: 0 <= n <= 24,
    "minute": lambda n: n.is_integer() and 0 <= n < 60,
    "second": lambda n: 0 <= n < 61,
    "ms": lambda n: 0 <= n < 1000,
}


def rough_number(cell: str) -> float:
    """With either decimal mark; NaN for anything else."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def fits(part: Part, cell: str) -> bool:
    return _FITS[part](rough_number(cell))


class PartFinder:
    """Looks for parts by their headings, and believes a heading only if the cells agree."""

    def __init__(self, names: Row, sample: list[Row]) -> None:
        self._names, self._sample = names, sample
        self._keys = ["".join(headings.bare_words(name)) for name in names]
        self.clocks = [i for i in columns_of(sample, dates.is_clock) if i < len(names)]

    def day(self) -> Parts | None:
        """A year with a month and perhaps a day, or with a day of the year."""
        if (year := self._find("year")) is None:
            return None
        month, day = self._find("month"), self._find("day")
        if self._keys[year] == "y" and (month, day) != (year + 1, year + 2):
            return None  # a coordinate
        if month is not None and day is not None:
            return {"year": year, "month": month, "day": day}
        if (day := self._find("day_of_year")) is not None:
            return {"year": year, "day_of_year": day}
        if month is not None and self._keys[month] not in ("m", "mm") and "day" not in self._keys:
            return {"year": year, "month": month}
        return None

    def completed(self, day: Parts) -> Parts:
        """With the time of day, where that stands apart, and the zone."""
        parts = day if self._has_clock(day) else day | self._time_of_day(max(day.values()))
        after = max(parts.values()) + 1
        if "clock" in parts and self._all(after, lambda cell: cell.upper() in ("AM", "PM")):
            parts, after = parts | {"half": after}, after + 1
        if len(parts) > len(day) and self._find("ms", at=after) is not None:
            parts, after = parts | {"ms": after}, after + 1
        for i, name in enumerate(self._names):
            by_cells = (i == after or self._keys[i] == "zone") and self._all(i, is_zone)
            if by_cells or headings.names_zone(name):
                return parts | {"zone": i}
        return parts

    def in_order(self, columns: list[int], day: Parts | None) -> Parts:
        """The parts that a person named, from the largest to the smallest."""
        if day is None:
            kinds: list[Part] = ["year", "month", "day"]
            if len(columns) < 3 or not all(map(self._holds, kinds[1:], columns[1:])):
                kinds = ["year", "day_of_year"]
            day = dict(zip(kinds, columns, strict=False))
        rest = [i for i in columns if i not in day.values()]
        kinds = ["hour", "minute", "second", "ms"]
        if rest and rest[0] in self.clocks:
            kinds = ["clock", "ms"]
        elif rest and not self._holds("hour", rest[0]):
            kinds = ["hhmm", "second"] if self._holds("hhmm", rest[0]) else ["hhmmss", "ms"]
        return day | dict(zip(kinds, rest, strict=False))

    def _has_clock(self, day: Parts) -> bool:
        if "digits" in day:
            return any(" " in (dates.from_digits(row[day["digits"]]) or "") for row in self._sample)
        if "day_of_year" in day:
            return any(rough_number(row[day["day_of_year"]]) % 1 > 0 for row in self._sample)
        return "date" in day and any(dates.has_clock(row[day["date"]]) for row in self._sample)

    def _time_of_day(self, after: int) -> Parts:
        if self.clocks:
            return {"clock": min(self.clocks, key=lambda i: abs(i - after - 0.5))}
        if (hour := self._find("hour")) is not None:
            parts: Parts = {"hour": hour}
            # "mm", "min" and "s" mean other things too, so those must follow the part before.
            smaller: tuple[Part, ...] = ("minute", "second")
            for part in smaller:
                place = self._keys.index(part) if part in self._keys else max(parts.values()) + 1
                if self._find(part, at=place) is None:
                    break
                parts[part] = place
            return parts
        packed: tuple[Part, ...] = ("hhmm", "hhmmss")
        for part in packed:
            if (i := self._find(part)) is not None:
                width = max(len(row[i].strip()) for row in self._sample)
                if self._keys[i] != "time" or len(part) - 2 < width <= len(part):
                    return {part: i}
        return {}

    def _find(self, part: Part, at: int | None = None) -> int | None:
        columns = range(len(self._names)) if at is None else range(len(self._names))[at : at + 1]
        spellings = _HEADINGS[part].split()
        return next(
            (i for i in columns if self._keys[i] in spellings and self._holds(part, i)), None
        )

    def _holds(self, part: Part, column: int) -> bool:
        """A bad cell among good ones is refused with its row, later."""
        return sum(fits(part, row[column]) for row in self._sample) > 0.75 * len(self._sample)

    def _all(self, column: int, test: Callable[[str], bool]) -> bool:
        return column < len(self._names) and all(test(row[column].strip()) for row in self._sample)


def date_text(parts: Parts, row: Row, order: DateOrder | None) -> str:
    """The date and the clock as one cell would hold them. Raises ValueError."""
    if "date" in parts:
        text = row[parts["date"]]
    elif "digits" in parts:
        text = _from_digits(row[parts["digits"]].strip(), order)
    else:
        year = dates.full_year(int(_number(parts, "year", row)))
        if "month" in parts:
            day = _number(parts, "day", row) if "day" in parts else 1
            text = f"{year}-{_number(parts, 'month', row):02.0f}-{day:02.0f}"
        else:
            text = str(date(year, 1, 1) + timedelta(int(_number(parts, "day_of_year", row)) - 1))
    if "clock" not in parts:
        return text
    half = row[parts["half"]] if "half" in parts else ""
    return f"{dates.without_midnight(text)} {row[parts['clock']].strip()} {half}"


def seconds_to_add(parts: Parts, row: Row) -> float:
    """The parts that `date_text` leaves out. Raises ValueError."""
    seconds = sum(_number(parts, p, row) * size for p, size in _SECONDS_IN.items() if p in parts)
    if "day_of_year" in parts:
        seconds += _number(parts, "day_of_year", row) % 1 * 86400
    if "hhmm" in parts:
        hour, minute = divmod(_number(parts, "hhmm", row), 100)
        seconds += hour * 3600 + minute * 60
    if "hhmmss" in parts:
        hour, rest = divmod(_number(parts, "hhmmss", row), 10_000)
        seconds += hour * 3600 + rest // 100 * 60 + rest % 100
    return seconds


def _number(parts: Parts, part: Part, row: Row) -> float:
    if not fits(part, cell := row[parts[part]]):
        raise ValueError(f"{cell.strip()[:40]!r} cannot be the {part.replace('_', ' ')}")
    return rough_number(cell)


def _from_digits(cell: str, order: DateOrder | None) -> str:
    if order in (None, "ymd") and (text := dates.from_digits(cell)):
        return text
    if order is None or not (cell.isdigit() and 5 <= len(cell) <= 8):
        raise ValueError(f"{cell[:40]!r} is not a date like 20260314")
    digits = cell.zfill(len(cell) + len(cell) % 2)  # a spreadsheet drops the first zero
    if order == "ymd":
        return f"{digits[:-4]}/{digits[-4:-2]}/{digits[-2:]}"
    return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"
