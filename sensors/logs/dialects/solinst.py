"""The CSV export of Solinst's Levelogger software, which states the units above the table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from sensors.logs.dialects import plain
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.rows import LogFile

_UNIT = re.compile(r"unit\b:?\s*(.*)", re.IGNORECASE)


def _recognises(file: LogFile) -> bool:
    firsts = (row[0].strip().casefold() for _, row in file.top[:5])
    return any(first.startswith(("serial_number", "serial number")) for first in firsts)


def _units(file: LogFile, names: tuple[str, ...]) -> tuple[str, ...]:
    """A channel's name is followed by "UNIT: m", or by "Unit" and then "m"."""
    channels = {name.casefold(): name for name in names}
    units, channel = dict[str, str](), None
    lines = [" ".join(row).strip() for _, row in file.top]
    for text, following in pairwise(lines):
        if (unit := _UNIT.fullmatch(text)) and channel:
            units.setdefault(channel, unit[1] or following)
        channel = channels.get(text.rpartition(":")[2].strip().casefold() or "\n", channel)
    return tuple(units.get(name, "") for name in names)


def _read(file: LogFile) -> Iterator[Item]:
    for line, row in plain.read(file):
        if isinstance(row, Headings):
            # Older software counts tenths of a second, too fine for a water level to matter.
            names = tuple("" if name == "100 ms" else name for name in row.names)
            row = replace(row, names=names, units=row.units or _units(file, row.names))
        yield line, row


DIALECT = Dialect(_recognises, _read)
