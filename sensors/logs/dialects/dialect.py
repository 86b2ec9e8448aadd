"""What a dialect is: a way to recognise one kind of file, and to turn it into a plain table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from sensors.errors import LogError
from sensors.logs.options import DecimalMark
from sensors.logs.rows import LogFile, Row


@dataclass(frozen=True)
class Headings:
    """They hold for the rows that follow. Whatever is left out is found as in any table."""

    names: tuple[str, ...]
    """A column with an empty name is not read."""
    units: tuple[str, ...] = ()
    zone: str | None = None
    decimal: DecimalMark | None = None
    time: tuple[int, ...] = ()
    """The column of times, or those of a date's parts."""
    labels: tuple[int, ...] | None = None
    """The columns that name each row's sensor; empty where the headings do."""


def long_table(*more: str, time: str = "time", decimal: DecimalMark | None = "point") -> Headings:
    """For rows of a time, a sensor, a value and perhaps `more`: "unit", "timezone"."""
    return Headings((time, "sensor", "value", *more), decimal=decimal, time=(0,), labels=(1,))


Item = tuple[int, Row | Headings]
"""A line's number, and what it holds."""
Reader = Callable[[LogFile], Iterator[Item]]


@dataclass(frozen=True)
class Dialect:
    recognises: Callable[[LogFile], bool]
    """By the file's `head` or `top`."""
    read: Reader
    """Gives headings first, and again wherever they change. It may be called several times."""
    side_sheets: tuple[str, ...] = ()
    """Sheets of its workbooks that hold numbers, but no readings."""


class UntimedLogError(LogError):
    """No column behaves like a time. `stamp` heads one that would, if it did not stand still."""

    def __init__(self, path: Path, problem: str, stamp: str | None = None) -> None:
        super().__init__(path, problem)
        self.stamp = stamp
