"""GNSS position series (.pos) of EarthScope's GAGE, once PBO, and of programs that copy them."""

import re
from collections.abc import Iterator

from sensors.errors import LogError
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile

_STATION = re.compile(r"\d-character ID\s*:\s*(\S+)")
_ROW = re.compile(r"\s*+\d{8} \d{6} ")
_OFFSETS = ("dN", "dE", "dU")
# Version 1.0 has no line of headings.
_FIELDS = "YYYYMMDD HHMMSS MJD X Y Z Sx Sy Sz Rxy Rxz Ryz NLat Elong Height dN dE dU"
_TITLE = "Station Position Time Series"


def _recognises(file: LogFile) -> bool:
    if any(_TITLE in line for line in file.head[:3]):  # as the plain CSV of these series is too
        return any(line.startswith("*YYYY") or _ROW.match(line) for line in file.head)
    return any(line.startswith("*YYYYMMDD HHMMSS JJJJJ") for line in file.head)


def _read(file: LogFile) -> Iterator[Item]:
    """Only the offsets from the reference position: the other columns say the same or less."""
    station, fields, headed = "", _FIELDS.split(), False
    for line, text in file.lines():
        if match := _STATION.match(text):
            station, headed = f"{match[1]}.", False
        elif text.startswith("*YYYY"):
            fields, headed = text[1:].split(), False
            if not set(_OFFSETS) <= set(fields):
                raise LogError(file.path, "is a .pos file without the columns dN, dE and dU", line)
        elif text[:4].isdigit():
            if not headed:
                names = ("time", *(station + name for name in _OFFSETS))
                yield line, Headings(names, ("", "m", "m", "m"), "UTC", "point", (0,), ())
            cells, columns, headed = text.split(), [fields.index(n) for n in _OFFSETS], True
            if len(cells) <= max(columns):
                raise LogError(file.path, "is cut short; correct or remove the row", line)
            time = "T".join(cells[:2]) if "HHMMSS" in fields else cells[0]
            yield line, [time, *("NaN" if "*" in cells[i] else cells[i] for i in columns)]


DIALECT = Dialect(_recognises, _read)
