"""What a person can tell the reader about a log."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from sensors.times import TimeUnit

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class LogOptions:
    """Whatever is left out is taken from the file."""

    sensors: tuple[str, ...] = ()
    time_unit: TimeUnit | None = None
    timezone: tzinfo | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
