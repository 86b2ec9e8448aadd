"""One or more tables as a single record, in order of time."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

from sensors.errors import LogError
from sensors.logs.headings import suggest, without_unit
from sensors.logs.options import LogOptions
from sensors.logs.spool import Spool
from sensors.logs.table import Table
from sensors.times import TimeAxis
from sensors.units import convert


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

    def __init__(self, tables: Sequence[Source], spool: Spool, sensors: list[str]) -> None:
        self._spool = spool
        self._sensors = sensors
        self.axis = tables[0].axis
        self.units = {name: _common_unit(tables, name) for name in sensors}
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
        self.repeats = self.conflicts = 0
        latest: dict[int, tuple[float, float]] = {}
        for time, sensor, value in self._spool:
            previous = latest.get(sensor)
            if previous and previous[0] == time:
                self.repeats += 1
                if previous[1] != value:
                    self.conflicts += 1
                    conflict = (time, self._sensors[sensor], previous[1], value)
                    self.first_conflict = self.first_conflict or conflict
            else:
                latest[sensor] = (time, value)
                yield time, self._sensors[sensor], value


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
        numbers: dict[str, int] = {}
        spool.extend(
            (time, numbers.setdefault(sensor, len(numbers)), value)
            for table in tables
            for time, sensor, value in table.readings(on_bytes)
        )
        check_chosen(paths[0], options, [name for each in tables for name in each.units], numbers)
        yield Log(tables, spool, list(numbers))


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
