"""Watch a folder. Nothing in it is ever changed or deleted."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from daemon.errors import InputError
from daemon.links.folders.listing import Signature, files_in
from daemon.links.folders.reading import FileReader, NewReadings
from daemon.links.source import Inlet
from daemon.links.tasks import abandonable
from daemon.monitor.inputs import Notice, Readings, Row
from daemon.site.folders import Folder
from daemon.site.loading import SiteFile
from daemon.site.quantities import some_of
from daemon.store.files import ReadSoFar
from daemon.store.readings_table import ReadingsTable
from daemon.store.store import Store
from daemon.wording import printable
from sensors.logs import LogError
from sensors.times import rfc3339

log = logging.getLogger("brinkwatch")

_LONGEST_POLL_S, _ROWS_AT_ONCE = 1.0, 1000
_SETTLES_TO_REST = 5  # after which a bad file is a fault, and a last line needs no newline
_SETTLES_TO_GIVE_UP = 300
_RETRY_S = 60.0


@dataclass
class _File:
    signature: Signature
    changed_at: float
    due_at: float
    """When to read it, even if it is still growing."""
    problem: str | None = None


def folders_of(site_file: SiteFile, store: Store) -> Iterator["FolderSource"]:
    return (FolderSource(folder, site_file, store) for folder in site_file.site.folders)


class FolderSource:
    def __init__(self, folder: Folder, site_file: SiteFile, store: Store) -> None:
        self._folder, self._path, self._store = folder, site_file.folder / folder.path, store
        self._site_file, self._tolerance_s = site_file, site_file.site.site.future_tolerance
        self._reader = FileReader(folder, site_file.site)
        self._files: dict[Path, _File] = {}
        self._noted: set[str] = set()

    async def run(self, inlet: Inlet) -> None:
        told: str | None = ""
        while True:
            try:
                # In a thread of its own, since a network share may hang.
                for path in self._follow(await abandonable(self._scan)):
                    await self._take(path, inlet)
                problems = [file.problem for file in self._files.values() if file.problem]
            except OSError as error:
                problems = [f"{self._path}: {error.strerror}"]
            message = printable(some_of(problems, 3)) or None
            if message != told and (message or told or self._has_read_all):
                await inlet.enter([Notice(inlet.clock(), self._folder.notice, message)])
                told = message
            await asyncio.sleep(min(self._folder.settle / 2, _LONGEST_POLL_S))

    @property
    def _has_read_all(self) -> bool:
        """Until then, a fault from before a reload may still be true."""
        return all(file.due_at == math.inf for file in self._files.values())

    def _scan(self) -> dict[Path, Signature]:
        self._path.mkdir(parents=True, exist_ok=True)
        return files_in(self._folder, self._site_file, known=self._files)

    def _follow(self, found: dict[Path, Signature]) -> list[Path]:
        """Gives the files that are due, the oldest first."""
        now, settle = time.monotonic(), self._folder.settle
        self._files = {path: file for path, file in self._files.items() if path in found}
        for path, signature in found.items():
            file = self._files.setdefault(path, _File(signature, now, now + settle))
            if file.signature != signature:
                # A logger that never pauses must be read too.
                file.due_at = min(file.due_at, now + settle)
                file.signature, file.changed_at = signature, now
        due = (path for path, file in self._files.items() if file.due_at <= now)
        return sorted(due, key=lambda path: (found[path][2], path))

    async def _take(self, path: Path, inlet: Inlet) -> None:
        file, settle = self._files[path], self._folder.settle
        settles = (time.monotonic() - file.changed_at) / settle
        at_rest, file.due_at = settles >= _SETTLES_TO_REST, math.inf
        try:
            new = await self._read(path, at_rest, inlet)
        except (OSError, LogError, InputError) as error:
            if at_rest or file.problem:
                file.problem = _problem(path, error)
                # Its mode, or the clock, may be mended without a change in the file.
                mendable = isinstance(error, OSError | _FutureError)
                file.due_at = time.monotonic() + _RETRY_S if mendable else math.inf
            if not at_rest:
                file.due_at = file.changed_at + _SETTLES_TO_REST * settle
            return
        file.problem = new.problem
        if new.unfinished and settles >= _SETTLES_TO_GIVE_UP:
            file.problem = f"{path}: its last line is unfinished, and is not read"
        elif new.unfinished:
            wait = _SETTLES_TO_GIVE_UP if at_rest else _SETTLES_TO_REST
            file.due_at = file.changed_at + wait * settle

    async def _read(self, path: Path, at_rest: bool, inlet: Inlet) -> NewReadings:
        key = str(path.relative_to(self._path)).encode(errors="replace").decode()
        key = f"{self._folder.notice}/{key}"
        before = await asyncio.to_thread(self._store.files.read_so_far, key)
        with ExitStack() as stack:
            new = await abandonable(partial(self._open, stack, path, before, at_rest))
            for note in set(new.notes) - self._noted:
                log.info("%s", printable(f"{path}: {note}"))
                self._noted.add(note)
            latest = inlet.clock() + self._tolerance_s
            while (rows := await abandonable(partial(self._unknown, new, latest))) is not None:
                if rows:
                    await inlet.enter([Readings(inlet.clock(), tuple(rows))])
        if new.last_time > latest:
            raise _FutureError(
                f"{path}: {rfc3339(new.last_time)} is in the future; check the folder's timezone"
            )
        if new.progress:
            await asyncio.to_thread(self._store.files.note, key, new.progress)
        return new

    def _open(
        self, stack: ExitStack, path: Path, before: ReadSoFar | None, at_rest: bool
    ) -> NewReadings:
        try:
            return stack.enter_context(self._reader.new_readings(path, before, at_rest))
        except (OSError, LogError, InputError):
            raise
        except Exception as error:  # whatever a file holds, it must not stop the alarms
            raise InputError(f"{path}: cannot be read ({error!r})") from None

    def _unknown(self, new: NewReadings, latest: float) -> list[Row] | None:
        """Of its next rows. None when there are no more."""
        if not (rows := [row for row in islice(new.rows, _ROWS_AT_ONCE) if row[0] <= latest]):
            return None
        with self._store.reader() as reader:
            sifted = ReadingsTable(reader.database).sift(rows)
        # The monitor keeps a second value for one time as a reject.
        return [*sifted.new, *(row for row, _ in sifted.conflicts)]


class _FutureError(InputError):
    pass


def _problem(path: Path, error: Exception) -> str:
    return f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
