"""The readings in a file that have not been taken yet."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from daemon.errors import InputError
from daemon.links.folders.finished import finished_bytes, has_only_headings, without_line
from daemon.monitor.inputs import Row
from daemon.monitor.parts import basis
from daemon.site.columns import Feeds, headings_of, match_columns, measured
from daemon.site.folders import Folder
from daemon.site.model import Site
from daemon.store.files import ReadSoFar
from sensors.logs import LogError, open_log
from sensors.logs.table import Table

LARGEST_BYTES = 64 << 20
_MOST_BAD_ROWS = 10


@dataclass
class NewReadings:
    rows: Iterator[Row]
    """In the order of time."""
    progress: ReadSoFar | None
    """Once they have been taken. None if that changes nothing."""
    unfinished: bool
    """Its last line waits."""
    last_time: float = 0.0
    notes: tuple[str, ...] = ()
    problem: str | None = None
    """With a row that was left out."""


class _Rest(Table):
    """A table without the readings that it had before it grew."""

    skipped = count = 0

    def readings(
        self, on_bytes: Callable[[int], None] | None = None
    ) -> Iterator[tuple[float, str, float]]:
        latest = {}
        for self.count, reading in enumerate(super().readings(on_bytes), start=1):
            if self.count > self.skipped:
                yield reading
            else:
                latest[reading[1]] = reading
        yield from latest.values()  # so that it has all its sensors; the store knows these


class FileReader:
    def __init__(self, folder: Folder, site: Site) -> None:
        self._site, self._sensors = site, measured(site.sensors)
        named = (h for name, sensor in self._sensors.items() for h in headings_of(name, sensor))
        self._options = replace(folder.log_options(), site_columns=frozenset(named))
        sensors = [(headings_of(name, s), s.incoming_unit) for name, s in self._sensors.items()]
        self._settings = basis(folder.model_dump(), sensors).settings

    @contextmanager
    def new_readings(
        self, path: Path, before: ReadSoFar | None, at_rest: bool
    ) -> Iterator[NewReadings]:
        """Raises OSError, LogError or InputError."""
        with path.open("rb") as file:
            content = file.read(LARGEST_BYTES + 1)
        if len(content) > LARGEST_BYTES:
            raise LogError(path, f"is over {LARGEST_BYTES >> 20} MB; use `brinkwatch import`")
        if before and (
            before.settings != self._settings or before.digest != _digest(content[: before.size])
        ):
            before = None
        size = max(finished_bytes(content, at_rest), before.size if before else 0)
        unfinished = bool(content[size:].strip())
        if size == (before.size if before else 0):
            yield NewReadings(iter(()), None, unfinished)
            return
        # A copy holds still, and lacks the unfinished line.
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            copy, content, problems = Path(folder, path.name), content[:size], list[str]()
            progress = ReadSoFar(size, _digest(content), 0, self._settings)
            while True:
                copy.write_bytes(content)
                try:
                    found, count = stack.enter_context(
                        self._read(copy, before.readings if before else 0)
                    )
                    break
                except LogError as error:
                    if not (before and before.readings) and has_only_headings(
                        content, self._options.site_columns
                    ):
                        found, count = NewReadings(iter(()), None, False), 0
                        break
                    problems.append(str(error).replace(str(copy), str(path)))
                    # In a logger's growing file, one bad row must not stop all that follow it.
                    rest = (
                        without_line(content, line)
                        if before and (line := _line_of(error, copy))
                        else content
                    )
                    if rest == content or len(problems) > _MOST_BAD_ROWS:
                        raise InputError(problems[0]) from None
                    content = rest
            problem = f"{problems[0]} (the other rows are read)" if problems else None
            progress = progress._replace(readings=count)
            yield replace(found, progress=progress, unfinished=unfinished, problem=problem)

    @contextmanager
    def _read(self, copy: Path, skipped: int) -> Iterator[tuple[NewReadings, int]]:
        table = _Rest(copy, self._options)
        table.skipped = skipped
        with open_log([copy], self._options, open_file=lambda *_: table) as log:
            if log.axis.unit:
                raise LogError(copy, "has elapsed times, and live data need dates")
            try:
                columns, notes = match_columns(log, self._sensors, self._options.sensors, False)
                feeds = Feeds(log, {name: self._sensors[name] for name in columns}, columns)
            except InputError as error:
                raise LogError(copy, str(error)) from None
            said = tuple(note.removeprefix(f"{copy}: ") for note in (*log.notes, *notes))
            yield NewReadings(iter(feeds), None, False, log.last_time, said), table.count


def _line_of(error: LogError, path: Path) -> int | None:
    found = re.match(r", line (\d+):", str(error).removeprefix(str(path)))
    return int(found[1]) if found else None


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
