"""Van Essen's .mon and Diver-Office's CSV, and Solinst's .lev: settings in sections, then data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from sensors.errors import LogError
from sensors.logs.dialects import plain
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.limits import MAX_COLUMNS
from sensors.logs.rows import LogFile, Row
from sensors.logs.zones import zone_named_in

_SECTIONS = ("[logger settings]", "[series settings]", "[instrument info")
_CHANNEL = re.compile(r"\[channel (\d{1,3})\b", re.IGNORECASE)
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ \t]+\d\d?:\d\d(?::\d\d(?:\.\d+|,\d\b(?= ))?)?")
_FIELD_WIDTH = 12


@dataclass
class _Settings:
    names: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    zone: str | None = None
    channel: int = 0

    def take(self, text: str) -> None:
        key, _, value = (part.strip() for part in text.partition("="))
        if text.startswith("["):
            self.channel = int(match[1]) if (match := _CHANNEL.match(text)) else 0
        elif key == "Instrument number":  # where Diver-Office keeps the zone
            self.zone = zone_named_in(value) if value.startswith("UTC") else self.zone
        elif self.channel and key == "Identification":
            self.names[self.channel] = value
        elif self.channel and key == "Unit":
            self.units[self.channel] = value
        elif self.channel and key in ("Reference level", "Range"):  # "4.000   m"
            self.units.setdefault(self.channel, " ".join(value.split()[1:]))

    def headings(self) -> Headings:
        channels = sorted(self.names)
        names = ("time", *(self.names[each] for each in channels))
        units = ("", *(self.units.get(each, "") for each in channels))
        return Headings(names, units, self.zone, "point", time=(0,), labels=())


def _recognises(file: LogFile) -> bool:
    return any(line.lstrip().casefold().startswith(_SECTIONS) for line in file.head[:40])


def _read(file: LogFile) -> Iterator[Item]:
    if any(line.casefold().startswith("date/time") for line in file.head):
        return _with_headings(file)
    return _without_headings(file)


def _with_headings(file: LogFile) -> Iterator[Item]:
    settings = _Settings()
    for text in file.head:
        settings.take(text.strip().rstrip(",;"))
    for line, row in plain.read(file):
        yield line, replace(row, zone=settings.zone) if isinstance(row, Headings) else row


def _without_headings(file: LogFile) -> Iterator[Item]:
    settings, in_data, ends = _Settings(), False, list[int]()
    for line, text in file.lines():
        if text.casefold().startswith("[data]"):
            if not settings.names:
                raise LogError(file.path, "is a .mon or .lev file that names no channel", line)
            in_data, ends = True, []
            yield line, settings.headings()
        elif not in_data:
            settings.take(text)
        elif stamp := _STAMP.match(text):
            cells = _cells(text[stamp.end() :], len(settings.names), ends)
            if cells is None:
                problem = "lacks a value, and it is unclear which; correct or remove the row"
                raise LogError(file.path, problem, line)
            yield line, [stamp[0], *cells]
        elif text.startswith(("END OF DATA", "[")):
            settings, in_data = _Settings(), False
        elif not text.isdigit():  # the number of rows
            yield line, text.split()[:MAX_COLUMNS]


def _cells(text: str, count: int, ends: list[int]) -> Row | None:
    """A missing value is left blank, so the others go by where a full row's `ends` were."""
    if not text.startswith(" ") and text:
        return [cell.replace(",", ".") for cell in text[1:].split(text[0])]
    found = {match.end(): match[0].replace(",", ".") for match in re.finditer(r"\S+", text)}
    if len(found) >= count:
        ends[:] = found
        return list(found.values())
    places = ends or range(_FIELD_WIDTH, _FIELD_WIDTH * count + 1, _FIELD_WIDTH)
    return [found.get(end, "") for end in places] if found.keys() <= set(places) else None


DIALECT = Dialect(_recognises, _read)
