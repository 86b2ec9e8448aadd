"""What a person can tell the reader about a log, and how the reader refuses one."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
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


class LogError(Exception):
    """A log cannot be read for certain. The message names the file, the line and the cure."""

    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}")
