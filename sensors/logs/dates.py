"""Dates in cells, as loggers and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import islice

from sensors.logs.options import DateOrder

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LONGEST = 80
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<offset>z|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?)?"
    r"\s*\(?(?P<zone>utc|gmt|(?-i:[A-Z]{2,5})|[a-z]+/[\w/]+)?\)?"
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ]) ?(?P<b>\d{{1,2}}|{_MONTH})(?:(?P=mark)|,) ?"
    rf"(?P<c>\d{{4}}|\d{{1,2}})(?:(?:[t_]|,?\s+){_CLOCK})?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT_ISO = re.compile(r"\d{8}T\d{4,6}\S*|(?:19|20)\d{6}[ _-](?:\d{4}|\d{6}|\d\d:[\d:.]+)")
_DIGITS = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)?(\d\d)?)?(?:\.0)?", re.ASCII)
_CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00)?$")
_PLAIN_SPACES = str.maketrans("\u00a0\u202f", "  ")
_DOTTED_ROWS_TRIED = 5000


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    return _DATE.fullmatch((cell if cell.isascii() else cell.translate(_PLAIN_SPACES)).strip())


def is_date(cell: str) -> bool:
    return bool(_match(cell) or _COMPACT_ISO.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(
        _CLOCK_ALONE.fullmatch(cell.translate(_PLAIN_SPACES).strip())
    )


def without_midnight(cell: str) -> str:
    """A spreadsheet adds 00:00:00 to a date that has no time of day."""
    return _MIDNIGHT.sub("", cell.strip()) if ":" in cell else cell.strip()


def has_clock(cell: str) -> bool:
    return ":" in without_midnight(cell) or bool(_COMPACT_ISO.fullmatch(cell.strip()))


def from_digits(cell: str) -> str | None:
    """20260314, 2026031408 and so on to the second, in ISO's form; None for other numbers."""
    if not (match := _DIGITS.fullmatch(cell.strip())):
        return None
    year, month, day, hour, minute, second = match.groups("00")
    try:
        date(int(year), int(month), int(day))
    except ValueError:
        return None
    if hour > "24" or minute > "59" or second > "60":
        return None
    return f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second}" if match[4] else "")


def find_date_order(cells: Iterable[str]) -> tuple[DateOrder, bool]:
    """The order that the dates prove, or else the customary one and True for a guess.

    Raises ValueError where there is neither.
    """
    cells, doubtful = iter(cells), ""
    for cell in cells:
        if match := _match(cell):
            if order := _evident_order(match):
                return order, False
            if match["mark"] == ".":
                return _dotted_order(match, cells)
            doubtful = doubtful or cell.strip()
        elif is_date(cell):
            return "ymd", False
    if not doubtful:
        return "ymd", False
    raise ValueError(
        f"dates like {doubtful!r} may have the day or the month first; "
        "give --date-order dmy, mdy or ymd"
    )


def _evident_order(match: re.Match[str]) -> DateOrder | None:
    a, b, c = match["a"], match["b"], match["c"]
    if not a.isdigit():
        return "mdy"
    if len(a) == 4 or int(a) > 31:
        return "ymd"
    if not b.isdigit():
        return "dmy"
    if int(b) > 12 and (len(c) == 4 or int(a) <= 12):
        return "mdy"
    # With a short year, 19/10/10 could also begin with the year.
    return "dmy" if int(a) > 12 and (len(c) == 4 or int(c) > 31) else None


def _dotted_order(first: re.Match[str], cells: Iterable[str]) -> tuple[DateOrder, bool]:
    """Dots mean day first, unless the dates lie much closer together with the year first."""
    days = {first.group("a", "b", "c")}
    for match in filter(None, map(_match, islice(cells, _DOTTED_ROWS_TRIED))):
        if order := _evident_order(match):
            return order, False
        days.add(match.group("a", "b", "c"))
    if all(len(c) <= 2 for _, _, c in days):
        day_first = [365 * int(c) + 30 * int(b) + int(a) for a, b, c in days]
        year_first = [365 * int(a) + 30 * int(b) + int(c) for a, b, c in days]
        if max(year_first) - min(year_first) < max(day_first) - min(day_first):
            raise ValueError(
                f"dates like {first[0]!r} may have the day or the year first; "
                "give --date-order dmy or ymd"
            )
    return "dmy", True


def parse_date(cell: str, order: DateOrder) -> tuple[datetime, str | None]:
    """The time, and the zone that the cell names unless the time has it already.

    Raises ValueError for anything but a date.
    """
    text = cell.strip()
    if text[2:4].isdigit():
        try:
            return datetime.fromisoformat(text), None
        except ValueError:
            pass
    try:
        if match := _match(text):
            return _assemble(match, order), match["offset"] or match["zone"]
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{text[:40]!r} is not a date in the order {order}")


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _assemble(match: re.Match[str], order: DateOrder) -> datetime:
    a, _, b, c, hours, minutes, seconds, half, *_ = match.groups()
    hour, minute = int(hours or 0), int(minutes or 0)
    second = float(seconds.replace(",", ".")) if seconds else 0
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    # Some loggers end a day at 24:00.
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("no such time of day")
    return _day(a, b, c, order) + timedelta(0, hour * 3600 + minute * 60 + second)


@lru_cache(maxsize=16)
def _day(a: str, b: str, c: str, order: DateOrder) -> datetime:
    order = "mdy" if not a.isdigit() else "ymd" if len(a) == 4 else order
    parts = dict(zip(order, (a, b, c), strict=True))
    month = int(parts["m"]) if parts["m"].isdigit() else MONTHS.index(parts["m"][:3].lower()) + 1
    return datetime(full_year(int(parts["y"])), month, int(parts["d"]))  # noqa: DTZ001
