"""LabVIEW measurement files (.lvm): segments, each a header and then samples in elapsed time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from sensors.errors import LogError
from sensors.logs.date_parts import rough_number
from sensors.logs.dates import parse_date
from sensors.logs.dialects.dialect import Dialect, Item, long_table
from sensors.logs.rows import LogFile, Row

_SEPARATOR = re.compile(r"Writer_Version(.)")
_KEYS = ("Date", "Time", "Y_Unit_Label", "X_Dimension", "X0", "Delta_X")
_FROM_1904_TO_1970_S = 2_082_844_800


@dataclass
class _Channel:
    name: str
    column: int
    x_column: int
    unit: str
    next_x: float
    step: float
    started: float | None
    """The segment's date and time."""
    offset: float | None = None


def _recognises(file: LogFile) -> bool:
    first = file.head[0] if file.head else "".join(file.top[0][1]) if file.top else ""
    return first.lstrip('"').startswith("LabVIEW Measurement")


def _read(file: LogFile) -> Iterator[Item]:
    separator = next(filter(None, map(_SEPARATOR.match, file.head)), None)
    header: dict[str, Row] = {}
    channels: list[_Channel] = []
    clock, special = _Clock(), False
    yield 1, long_table("unit", time="time (s)")
    for line, row in file.rows(separator[1] if separator and separator[1] in "\t,;" else None):
        key = row[0].strip()
        if special or key == "***Start_Special***":
            special = key != "***End_Special***"
        elif key == "X_Value":
            fresh = _channels(file, line, row, header)
            if header.pop("new", None) or [c.name for c in fresh] != [c.name for c in channels]:
                channels = fresh
        elif key == "Channels":
            header, channels = {"new": row}, []
        elif key in _KEYS:
            header[key] = row
        elif not key[:1].isalpha() and not key.startswith("*"):
            for channel in channels:
                if channel.column < len(row) and (value := row[channel.column].strip()):
                    time = clock.time(channel, row[channel.x_column].strip())
                    yield line, [time, channel.name, value.replace(",", "."), channel.unit]
                else:
                    channel.next_x += channel.step


def _channels(file: LogFile, line: int, names: Row, header: dict[str, Row]) -> list[_Channel]:
    channels: dict[str, _Channel] = {}
    x_column = 0
    for column, name in enumerate(map(str.strip, names)):
        own = {key: row[column].strip() for key, row in header.items() if column < len(row)}
        if name == "X_Value":
            x_column = column
        elif name and name != "Comment":
            if own.get("X_Dimension", "Time") not in ("Time", ""):
                problem = f"is a LabVIEW file of {own['X_Dimension']!r}, not of time"
                raise LogError(file.path, problem, line)
            start, step = (rough_number(own.get(key, "")) for key in ("X0", "Delta_X"))
            name = f"{name} {column}" if name in channels else name
            unit = own.get("Y_Unit_Label", "")
            channels[name] = _Channel(name, column, x_column, unit, start, step, _started(own))
    return list(channels.values())


def _started(own: dict[str, str]) -> float | None:
    try:
        moment, _ = parse_date(f"{own['Date']} {own['Time']}", "ymd")
        return (moment.replace(tzinfo=None) - moment.min).total_seconds()
    except (KeyError, ValueError):
        return None


class _Clock:
    """Where a segment counts from its own start again, its date and time place it."""

    def __init__(self) -> None:
        self._origins: dict[str, float] = {}  # by channel, since some are dated 1904
        self._latest: dict[str, float] = {}

    def time(self, channel: _Channel, written: str) -> str:
        x = rough_number(written) if written else channel.next_x
        channel.next_x += channel.step
        if channel.offset is None:
            channel.offset = -_FROM_1904_TO_1970_S if x > _FROM_1904_TO_1970_S else 0.0
            if channel.started is not None:
                origin = self._origins.setdefault(channel.name, channel.started - x)
                if x + channel.offset <= self._latest.get(channel.name, -math.inf):
                    channel.offset += channel.started - origin - x
        self._latest[channel.name] = time = round(x + channel.offset, 9)
        return written if math.isnan(time) else repr(time)


DIALECT = Dialect(_recognises, _read)
