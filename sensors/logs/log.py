"""One or more tables as a single record, in order of time."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Protocol

import numpy as np

from sensors.errors import LogError
from sensors.logs.headings import suggest, without_unit
from sensors.logs.options import LogOptions
from sensors.logs.spool import Spool
from sensors.logs.table import Table
from sensors.readings import Batch
from sensors.times import TimeAxis
from sensors.units import convert

_READINGS_OF_A_SENSOR, _SMALLEST_BATCH, _LARGEST_BATCH = 4000, 20_000, 100_000


class Source(Protocol):
    """One file of readings. Its units and notes are complete once it has been read."""

    @property
    def path(self) -> Path: ...
    @property
    def axis(self) -> TimeAxis: ...
    @property
    def units(self) -> Mapping[str, str | None]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    def readings(
        self, on_bytes: Callable[[int], None] | None = None
    ) -> Iterator[tuple[float, str, float]]: ...


class Log:
    """Read and checked in full before the first reading comes out, so that no bad line can
    stop a replay or a publication half-way."""

    def __init__(self, tables: Sequence[Source], spool: Spool) -> None:
        self._spool = spool
        self.axis = tables[0].axis
        self.units = {name: _common_unit(tables, name) for name in spool.numbers}
        """Each sensor with readings, and its unit where a heading states one."""
        self.notes = [f"{table.path}: {note}" for table in tables for note in table.notes]
        self.size = spool.count
        """Readings, counting those that the log repeats."""
        self.first_time, self.last_time = spool.first_time, spool.last_time
        self.repeats = 0
        self.conflicts = 0
        """Repeats with another value than the first, which is the one kept."""
        self.first_conflict: tuple[float, str, float, float] | None = None
        """Its time, its sensor, the value kept and the other."""

    def __iter__(self) -> Iterator[tuple[float, str, float]]:
        """(seconds, sensor, value), with one value for each sensor and time."""
        return chain.from_iterable(batch.rows() for batch in self.batches())

    def batches(self) -> Iterator[Batch]:
        """The same readings. Those of one time are never in two batches."""
        self.repeats = self.conflicts = 0
        size = min(max(_READINGS_OF_A_SENSOR * len(self.units), _SMALLEST_BATCH), _LARGEST_BATCH)
        held = None
        for batch in self._spool.batches(size):
            batch = self._without_repeats(held.followed_by(batch) if held else batch)
            last = int(batch.times.searchsorted(batch.times[-1]))
            held = batch.only(slice(last, None))
            if last:
                yield batch.only(slice(last))
        if held:
            yield held

    def _without_repeats(self, batch: Batch) -> Batch:
        order = batch.sensors.argsort(kind="stable")
        _, times, sensors, values = batch.only(order)
        is_first = np.append(True, (times[1:] != times[:-1]) | (sensors[1:] != sensors[:-1]))
        if is_first.all():
            return batch
        kept = values[is_first][is_first.cumsum() - 1]
        conflicts = np.flatnonzero(values != kept)
        self.repeats += int(np.count_nonzero(~is_first))
        self.conflicts += len(conflicts)
        if len(conflicts) and not self.first_conflict:
            at = conflicts[order[conflicts].argmin()]
            name = batch.names[sensors[at]]
            self.first_conflict = times.item(at), name, kept.item(at), values.item(at)
        return batch.only(np.sort(order[is_first]))


@contextmanager
def open_log(
    paths: Sequence[Path],
    options: LogOptions,
    on_bytes: Callable[[int], None] | None = None,
    open_file: Callable[[Path, LogOptions], Source] = Table,
) -> Iterator[Log]:
    tables = [open_file(path, options) for path in paths]
    for table in tables:
        if table.axis != tables[0].axis:
            raise LogError(table.path, f"keeps time differently from {paths[0]}; use it alone")
    with closing(Spool()) as spool:
        spool.extend(chain.from_iterable(table.readings(on_bytes) for table in tables))
        seen = [name for table in tables for name in table.units]
        check_chosen(paths[0], options, seen, spool.numbers)
        yield Log(tables, spool)


def check_chosen(path: Path, options: LogOptions, seen: list[str], read: Collection[str]) -> None:
    for name in options.sensors:
        if column_for(name, seen) is None:
            raise LogError(path, f"has no sensor {name!r}; {suggest(name, seen)}")
        if column_for(name, read) is None:
            raise LogError(path, f"has no numbers for {name!r}")
    if not read:
        raise LogError(path, "has no column of numbers beside its times")


def column_for(name: str, columns: Collection[str]) -> str | None:
    """The column of this name or, failing that, the only one that merely adds a unit to it."""
    if name in columns:
        return name
    alike = {column for column in columns if without_unit(column) == name}
    return alike.pop() if len(alike) == 1 else None


def _common_unit(tables: Sequence[Source], sensor: str) -> str | None:
    first = None
    for table in tables:
        unit = table.units.get(sensor)
        first = first or unit
        if unit and first and convert(1.0, unit, first) != 1.0:
            raise LogError(table.path, f"has {sensor!r} in {unit}, and another log in {first}")
    return first
