"""Dates in cells, as loggers and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from sensors.logs.options import DateOrder
from sensors.times import find_zone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?"
)
_DATE = re.compile(
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ]) ?(?P<b>\d{{1,2}}|{_MONTH})(?:(?P=mark)|,) ?"
    rf"(?P<c>\d{{4}}|\d{{1,2}})(?:(?:t|,?\s+){_CLOCK})?",
    re.IGNORECASE,
)
_COMPACT_ISO = re.compile(r"\d{8}T\d{4,6}\S*")
_CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()) or _COMPACT_ISO.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(cell.strip()))


def find_date_order(cells: Iterable[str]) -> DateOrder:
    """The order that the dates prove. Raises ValueError where every one can be read two ways."""
    doubtful = None
    for cell in cells:
        if match := _DATE.fullmatch(cell.strip()):
            if order := _evident_order(match):
                return order
            doubtful = doubtful or cell.strip()
        elif is_date(cell):
            return "ymd"
    raise ValueError(
        f"dates like {doubtful!r} may have the day or the month first; "
        "give --date-order dmy, mdy or ymd"
    )


def _evident_order(match: re.Match[str]) -> DateOrder | None:
    a, b, c = match["a"], match["b"], match["c"]
    if not a.isdigit():
        return "mdy"
    if len(a) == 4:
        return "ymd"
    if not b.isdigit() or match["mark"] == ".":
        return "dmy"
    if int(b) > 12 and (len(c) == 4 or int(a) <= 12):
        return "mdy"
    # With a short year, 19/10/10 could also begin with the year.
    return "dmy" if int(a) > 12 and len(c) == 4 else None


def parse_date(cell: str, order: DateOrder) -> datetime:
    """Naive unless the cell names its zone. Raises ValueError for anything but a date."""
    text = cell.strip()
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    try:
        if match := _DATE.fullmatch(text):
            return _assemble(match, "ymd" if len(match["a"]) == 4 else order)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{text[:40]!r} is not a date in the order {order}")


def _assemble(match: re.Match[str], order: DateOrder) -> datetime:
    parts = dict(zip(order, match.group("a", "b", "c"), strict=True))
    year = int(parts["y"])
    if year < 100:
        year += 2000 if year < 70 else 1900
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    # Some loggers end a day at 24:00.
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("no such time of day")
    zone = find_zone(match["zone"]) if match["zone"] else None
    day = datetime(year, month, int(parts["d"]), tzinfo=zone)
    return day + timedelta(hours=hour, minutes=minute, seconds=second)
