"""Quantities as a site file writes them: "10 min", "50 mm", "100 mm/h"."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sensors.times import SECONDS_IN, find_time_unit
from sensors.units import convert

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*?)\s*")
_LONGEST = 200  # the patterns take time by the square of the length
_BYTES_IN = {"MB": 1e6, "GB": 1e9, "TB": 1e12}
_LONG_PERIODS_S = {
    **dict.fromkeys(("w", "week", "weeks"), 7 * 86400.0),
    **dict.fromkeys(("y", "yr", "year", "years"), 365.25 * 86400.0),
}


@dataclass(frozen=True)
class Quantity:
    amount: float
    unit: str
    per: str | None = None
    """The period of a rate, as written."""
    squared: bool = False
    """It is an acceleration."""

    def __str__(self) -> str:
        return f"{self.amount:g} {self.written_unit}"

    @property
    def written_unit(self) -> str:
        return f"{self.unit}/{self.per}{'²' * self.squared}" if self.per else self.unit

    def in_unit(self, unit: str) -> float | None:
        """The amount in `unit` (a second, for a rate), or None if `unit` measures another thing."""
        end, start = convert(self.amount, self.unit, unit), convert(0.0, self.unit, unit)
        if end is None or start is None:
            return None
        # A quantity is a change, so the zeros of temperature scales cancel.
        return (end - start) / (_seconds_in(self.per) ** (1 + self.squared) if self.per else 1.0)


def parse_duration(text: object) -> float:
    """Seconds in a duration such as "500s" or "10 min"."""
    amount, unit = _split(text, example="10 min")
    return amount * _seconds_in(unit)


def describe_duration(seconds: float) -> str:
    """To two or three digits, in a unit that suits the size: "45 s", "12 min", "3.5 d"."""
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if abs(seconds) >= 2 * size or (seconds and seconds % size == 0):
            return f"{describe_number(seconds / size)} {unit}"
    return f"{describe_number(seconds)} s"


def describe_number(number: float) -> str:
    return f"{number:,.0f}" if 10 <= abs(number) < 1e9 else f"{number:.2g}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def parse_amount(text: object) -> Quantity:
    return Quantity(*_split(text, example="50 mm"))


def parse_rate(text: object) -> Quantity:
    amount, units = _split(text, example="100 mm/h")
    unit, _, per = (part.strip() for part in units.rpartition("/"))
    if not unit:
        raise ValueError(f'{text!r} is not a rate; write it like "100 mm/h"')
    _seconds_in(per)
    return Quantity(amount, unit, per)


def parse_acceleration(text: object) -> Quantity:
    amount, units = _split(text, example="10 mm/d2")
    if not (match := re.fullmatch(r"(.+?)\s*/\s*([^\W\d²]+)(?:\^?2|²|/\2)", units)):
        raise ValueError(f'{text!r} is not an acceleration; write it like "10 mm/d2"')
    _seconds_in(match[2])
    return Quantity(amount, match[1], match[2], squared=True)


def parse_level(text: object) -> Quantity:
    """A place on a scale, which unlike an amount may be zero or less."""
    minus = text.replace("−", "-") if isinstance(text, str) else text
    return Quantity(*_split(minus, example="60 kPa", least=-math.inf))


def parse_length(text: object) -> float:
    """Metres in a length or a depth such as "0.5 m"."""
    metres = convert(*_split(text, example="0.5 m", least=-math.inf), "m")
    if metres is None or metres < 0:
        raise ValueError(f'{text!r} is not a length; write it like "0.5 m"')
    return metres


def parse_size(text: object) -> float:
    """Bytes in a size such as "2 GB"."""
    amount, unit = _split(text, example="2 GB")
    if unit not in _BYTES_IN or amount * _BYTES_IN[unit] < 1e6:
        raise ValueError(f"{text!r} must be at least 1 MB, in MB, GB or TB")
    return amount * _BYTES_IN[unit]


def _split(text: object, example: str, least: float = 0.0) -> tuple[float, str]:
    if isinstance(text, str) and len(text) > _LONGEST:
        raise ValueError(f'is over {_LONGEST} characters long; write it like "{example}"')
    match = _NUMBER_AND_UNIT.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(f'{text!r} is not a number with a unit; write it like "{example}"')
    amount = float(match[1])
    if not least < amount < math.inf:
        raise ValueError(f"{text!r} must be {'finite' if least else 'more than zero'}")
    return amount, match[2]


def _seconds_in(period: str) -> float:
    if (unit := find_time_unit(period)) and unit != "cycles":
        return SECONDS_IN[unit]
    if period.casefold() in _LONG_PERIODS_S:
        return _LONG_PERIODS_S[period.casefold()]
    raise ValueError(f"{period!r} is not a unit of time; use ms, s, min, h, d, week or year")
