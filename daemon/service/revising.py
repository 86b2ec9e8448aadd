"""Give stored readings to the revisions that the monitor asks for. Slow, so it runs in a worker."""

import math
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

from daemon.monitor import codec
from daemon.monitor.events import Reading
from daemon.monitor.inputs import Input, Row
from daemon.monitor.past.rerun import Rerun, outcome
from daemon.monitor.past.task import RevisionTask
from daemon.service.revised_values import RevisedValues, Stored
from daemon.store.raw_readings import raw_readings
from daemon.store.readings_table import ReadingsTable
from daemon.store.store import Store

_READINGS_BEFORE_A_PERIOD = 4  # enough for a parabola, and to know a spike
_CHECKPOINTS_TRIED = 4
_OF_THE_DISK = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)
_READINGS_OF_A_SENSOR, _LARGEST_BATCH, _STEPS_BETWEEN_PAUSES = 500, 10_000, 20


class Reviser:
    def __init__(self, store: Store, clock: Callable[[], float]) -> None:
        self._store, self._clock = store, clock
        self.abandoned = threading.Event()
        self.pause: Callable[[], None] = lambda: time.sleep(0)
        """So that the monitor need not queue for the interpreter."""
        self.on_progress: Callable[[float], None] = lambda share: None
        """Hears how much of a whole revision is done."""

    def revise(self, task: RevisionTask) -> list[Input]:
        try:
            with self._store.reader() as reader:
                rerun = self._begin(task, reader)
                self._feed(task, rerun, reader)
            return [] if self.abandoned.is_set() else rerun.results(self._clock())
        except Exception as error:  # it would fail again after every restart
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _OF_THE_DISK:
                raise  # it is asked for again, once the store can be written
            return [outcome(task, name, self._clock(), None, repr(error)) for name in task.revised]

    def _begin(self, task: RevisionTask, reader: Store) -> Rerun:
        """A whole revision starts at a checkpoint from before the change, if there is one."""
        for checkpoint in reader.journal.checkpoints_until(
            task.since, _CHECKPOINTS_TRIED * task.whole
        ):
            with suppress(ValueError):
                if rerun := Rerun.resumed(task, codec.unpack(checkpoint.state)):
                    return rerun
        rerun, stored, before = Rerun(task), ReadingsTable(reader.database), []
        for name in () if task.whole else rerun.measured:
            if first := rerun.tracks[name].scale.datum.first:
                end = min(task.read_from, math.nextafter(task.sensors[name].time, math.inf))
                before += stored.last_before(name, end, first.time, _READINGS_BEFORE_A_PERIOD)
        self._take(rerun, sorted(before))
        return rerun

    def _feed(self, task: RevisionTask, rerun: Rerun, reader: Store) -> None:
        measured, sensors = set(rerun.measured), task.sensors
        behind = (n for n in sensors if sensors[n].change or rerun.tracks[n].time < sensors[n].time)
        since = max(task.read_from, min(rerun.tracks[name].time for name in behind))
        until = max(now.until for now in sensors.values())
        values = RevisedValues(task, self._store, rerun)
        rows = raw_readings(reader.database, measured.union(values.since), since, until)
        size = min(_READINGS_OF_A_SENSOR * len(measured), _LARGEST_BATCH)
        for batch in self._batches(task, rows, size):
            taken = [(time, name, raw) for time, name, raw, _ in batch if name in measured]
            readings = self._take(rerun, taken)
            for at, row in groupby(batch, itemgetter(0)):
                if at >= values.earliest and not self.abandoned.is_set():
                    values.compare(list(row), readings[at])
        values.write()

    def _take(self, rerun: Rerun, rows: list[Row]) -> dict[float, list[Reading]]:
        by_time: defaultdict[float, list[Reading]] = defaultdict(list)
        for count, readings in enumerate(rerun.take(rows), start=1):
            for reading in readings:
                by_time[reading.time].append(reading)
            if count % _STEPS_BETWEEN_PAUSES == 0:
                self.pause()
                if self.abandoned.is_set():
                    break
        return by_time

    def _batches(
        self, task: RevisionTask, rows: Iterator[Stored], size: int
    ) -> Iterator[list[Stored]]:
        """The rows of one time stay together."""
        batch: list[Stored] = []
        first = None
        end = max(
            max(now.time, now.change.until if now.change else now.time)
            for now in task.sensors.values()
        )
        for at, row in groupby(rows, itemgetter(0)):
            first = at if first is None else first
            batch += row
            if len(batch) >= size:
                yield batch
                batch = []
                if task.whole and end > first:
                    self.on_progress(min((at - first) / (end - first), 1.0))
                if self.abandoned.is_set():
                    return
        yield batch
