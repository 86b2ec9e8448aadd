"""Times are seconds everywhere inside; a `TimeAxis` says how people write them."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d", "cycles"]

SECONDS_IN: dict[TimeUnit, float] = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
    "cycles": 1.0,
}
_SPELLINGS: dict[TimeUnit, str] = {
    "ns": "nsec nanosecond nanoseconds",  # "ns" alone is more often north-south
    "us": "μs usec micros microsecond microseconds",
    "ms": "ms millis msec millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
    "cycles": "cycle cycles",
}
_TIME_UNITS = {spelling: unit for unit, names in _SPELLINGS.items() for spelling in names.split()}

_OFFSET = re.compile(
    r"(?=.)(?:z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?", re.IGNORECASE
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_DATE_S, _LAST_DATE_S = -62_135_596_800.0, 253_402_300_799.0  # the years 1 to 9999


def find_time_unit(spelling: str) -> TimeUnit | None:
    return _TIME_UNITS.get(spelling.casefold())


def rfc3339(unix_s: float) -> str:
    """To the microsecond. A forecast beyond the year 9999 is written as that year's end."""
    moment = _EPOCH + timedelta(seconds=min(max(unix_s, _FIRST_DATE_S), _LAST_DATE_S))
    return moment.isoformat().replace("+00:00", "Z")


@dataclass(frozen=True)
class TimeAxis:
    """The calendar, or time elapsed in `unit`."""

    unit: TimeUnit | None = None

    def show(self, seconds: float) -> str | float:
        if self.unit is None:
            return rfc3339(seconds)
        if SECONDS_IN[self.unit] == 1:
            return seconds
        # Fifteen digits give back the number that the log held, without the conversion's dust.
        return float(f"{seconds / SECONDS_IN[self.unit]:.15g}")

    def parse(self, text: str, zone: tzinfo = UTC) -> float:
        """The inverse of `show`, for a time given on the command line."""
        try:
            if self.unit is None:
                moment = datetime.fromisoformat(text)
                return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
            if math.isfinite(seconds := float(text) * SECONDS_IN[self.unit]):
                return seconds
        except ValueError:
            pass
        wanted = f"a number of {self.unit}" if self.unit else "a time like 2026-03-01T12:00:00Z"
        raise ValueError(f"{text!r} is not {wanted}")


CALENDAR = TimeAxis()


def find_zone(name: str) -> tzinfo:
    """A zone by its name, "Europe/Oslo", or by its offset, "+01:00". Raises ValueError."""
    try:
        if match := _OFFSET.fullmatch(name.strip()):
            offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
            return timezone(-offset if match["sign"] == "-" else offset)
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"{name!r} is not a zone like Europe/Oslo or +01:00") from None
