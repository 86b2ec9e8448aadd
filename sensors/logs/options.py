"""What a person can tell the reader about a log."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from sensors.times import TimeUnit

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
NumericTime = TimeUnit | Literal["decimal-year"]


@dataclass(frozen=True)
class LogOptions:
    """Whatever is left out is taken from the file."""

    sensors: tuple[str, ...] = ()
    time_unit: NumericTime | None = None
    timezone: tzinfo | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    time_column: str | None = None
    """A heading, or those of a date's parts with commas between."""
    sensor_column: str | None = None
    sheet: str | None = None
    site_columns: frozenset[str] = frozenset()
    """What a site's sensors read. Like `sensors`, these count even if headed like a flag."""
