"""Solinst's .xle: XML with a header for each channel, and a <Log> for each time."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from sensors.errors import LogError
from sensors.logs.dialects.dialect import Dialect, Headings, Item
from sensors.logs.limits import MAX_NAME_CHARACTERS
from sensors.logs.rows import LogFile

_HEADER = re.compile(r"Ch(\d{1,2})_data_header")
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,8};)")  # the software writes names as they were typed
_DEEPEST = 20


class _Reader:
    def __init__(self) -> None:
        self.finished: list[list[str] | Headings] = []
        self._channels: dict[str, dict[str, str]] = {}
        self._open: list[str] = []
        self._log: dict[str, str] = {}
        self._text = ""
        self._headed = False

    def start(self, tag: str, attributes: object) -> None:
        if len(self._open) == _DEEPEST:
            raise expat.ExpatError("nested too deeply")
        self._open.append(tag)
        self._text = ""

    def text(self, text: str) -> None:
        self._text = (self._text + text)[: MAX_NAME_CHARACTERS + 1]

    def end(self, tag: str) -> None:
        self._open.pop()
        parent = self._open[-1] if self._open else ""
        if (header := _HEADER.fullmatch(parent)) and tag in ("Identification", "Unit"):
            self._channels.setdefault(f"ch{header[1]}", {})[tag] = self._text.strip()
            self._headed = False
        elif parent == "Log" and (tag in ("Date", "Time", "ms") or tag in self._channels):
            self._log[tag] = self._text.strip()
        elif tag == "Log":
            if not self._headed:
                self.finished.append(self._headings())
            log, self._log, self._headed = {"ms": "0"} | self._log, {}, True
            cells = [log.get(key, "").replace(",", ".") for key in self._channels]
            self.finished.append([log.get("Date", ""), log.get("Time", ""), log["ms"], *cells])

    def _headings(self) -> Headings:
        names = [keys.get("Identification") or tag for tag, keys in self._channels.items()]
        units = [keys.get("Unit", "") for keys in self._channels.values()]
        return Headings(
            ("Date", "Time", "ms", *names), ("", "", "", *units), None, "point", (0, 1, 2), ()
        )


def _refuse_entities(*_: object) -> None:
    raise expat.ExpatError("it declares entities")


def _read(file: LogFile) -> Iterator[Item]:
    # Given as text, it is not held to its declared encoding, which is often wrong.
    parser, reader, line = expat.ParserCreate("utf-8"), _Reader(), 0
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text, _refuse_entities
    fed = 0
    try:
        for line, text in file.lines():
            chunk = _BARE_AMPERSAND.sub("&amp;", text).encode(errors="replace") + b"\n"
            parser.Parse(chunk)
            if (fed := fed + len(chunk)) - parser.CurrentByteIndex > 10 * MAX_NAME_CHARACTERS:
                raise expat.ExpatError("a tag does not end")
            yield from ((line, each) for each in reader.finished)
            reader.finished.clear()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        reason = str(error).partition(": line")[0]
        raise LogError(file.path, f"is a damaged or unfinished .xle ({reason})", line) from None


DIALECT = Dialect(lambda file: any("<Body_xle" in line for line in file.head[:10]), _read)
