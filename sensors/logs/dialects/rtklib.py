"""RTKLIB's solutions (.pos): a time, three coordinates, and how well each epoch was solved."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sensors.errors import LogError
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile

_HEADINGS = re.compile(r"%\s++(GPST|UTC|JST)[\s,]++(?:latitude|x-ecef|e-baseline)\(")
_BETWEEN = re.compile(r"[\s,]+")
_FIRST_WEEK = datetime(1980, 1, 6, tzinfo=UTC)
_FIXED, _PRECISE_POINT = "1", "6"


def _headings(file: LogFile, line: int, text: str) -> Headings:
    scale, *coordinates = _BETWEEN.split(text)[1:5]
    if "(d'" in text:
        problem = "is RTKLIB's output in degrees, minutes and seconds; choose the e/n/u baseline"
        raise LogError(file.path, problem, line)
    names = [each.partition("(")[0] for each in coordinates]
    units = ["m"] * 3
    if names[0] == "latitude":
        units = ["°N", "°E", "m"]  # not "deg", which would be a tilt
        file.note(
            "latitude and longitude are not forecast; choose RTKLIB's e/n/u baseline for that"
        )
    return Headings(("time", *names), ("", *units), scale, "point", (0,), ())


def _time(first: str, second: str) -> str:
    """A date and a clock, or a GPS week and its seconds."""
    try:
        moment = _FIRST_WEEK + timedelta(weeks=int(first), seconds=float(second))
    except (ValueError, OverflowError):
        return f"{first} {second}"
    return moment.replace(tzinfo=None).isoformat()


def _read(file: LogFile) -> Iterator[Item]:
    headed, rough = False, 0
    for line, text in file.lines():
        if _HEADINGS.match(text):
            headed = True
            yield line, _headings(file, line, text)
        elif headed and not text.startswith("%"):
            cells = _BETWEEN.split(text)
            if len(cells) < 6:
                raise LogError(file.path, "is cut short; correct or remove the row", line)
            rough += cells[5] not in (_FIXED, _PRECISE_POINT)
            yield line, [_time(*cells[:2]), *cells[2:5]]
    if rough:
        file.note(f"epochs that are not fixed solutions, and may be far off, are kept: {rough:,}")


DIALECT = Dialect(lambda file: any(_HEADINGS.match(line) for line in file.head), _read)
