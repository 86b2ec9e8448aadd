"""Campbell Scientific's TOA5 and TOACI1, also where several downloads are joined in one file."""

from collections.abc import Iterator
from itertools import dropwhile, takewhile

from sensors.errors import LogError
from sensors.logs.dates import is_date
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile, Row

_FORMATS = ("TOA5", "TOACI1")
_STAMPS = ("TIMESTAMP", "TMSTAMP")


def _recognises(file: LogFile) -> bool:
    above = takewhile(lambda each: not is_date(each[1][0]), file.top[:10])
    return any(row[0].strip() in _FORMATS for _, row in above)


def _read(file: LogFile) -> Iterator[Item]:
    """A line about the logger is followed by the names, the units and the kind of processing."""
    station, above, headed = None, list[Row](), False
    for line, row in dropwhile(lambda each: each[1][0].strip() not in _FORMATS, file.rows()):
        first = row[0].strip()
        if first[:1].isdigit():
            if above:
                yield line, _headings(above)
                above, headed = [], True
            if not headed:
                raise LogError(file.path, "follows the logger's line; restore the headings", line)
            yield line, row
        elif first in _FORMATS:
            if station and row[1:2] != station:
                file.note("it joins downloads of several stations; like headings are one sensor")
            station, above, headed = row[1:2], [], False
        elif first in _STAMPS:
            above = [row]
        elif (above or not headed) and len(above) < 3:
            above.append(row)
        elif headed:
            yield line, row


def _headings(above: list[Row]) -> Headings:
    names, units = above[0], above[1] if len(above) > 1 else []
    stamped = names[0].strip() in _STAMPS
    if stamped and units and not units[0].strip() and "Smp" in units:
        units = []  # no units, and so this is the row of processing
    return Headings(tuple(names), tuple(units), time=(0,) if stamped else ())


DIALECT = Dialect(_recognises, _read)
