"""Read tables for a command: its options, a progress bar, and what the reader had to assume."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from daemon.cli.console import err, progress_bar
from daemon.errors import InputError
from daemon.store.as_log import StoredReadings, is_store
from daemon.wording import counted, printable
from sensors.logs import Log, LogOptions, open_log
from sensors.logs.options import DateOrder, DecimalMark, NumericTime
from sensors.logs.table import Table
from sensors.times import find_zone


def log_options(
    sensors: list[str] | None = None,
    time_unit: NumericTime | None = None,
    timezone: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    **others: Any,
) -> LogOptions:
    try:
        zone = find_zone(timezone) if timezone else None
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
    return LogOptions(tuple(sensors or ()), time_unit, zone, date_order, decimal, **others)


def _open_file(path: Path, options: LogOptions) -> Table | StoredReadings:
    return (StoredReadings if is_store(path) else Table)(path, options)


@contextmanager
def opened_log(paths: Sequence[Path], options: LogOptions) -> Iterator[Log]:
    with ExitStack() as stack:
        with progress_bar() as bar:
            size = sum(path.stat().st_size for path in paths if path.is_file())
            task = bar.add_task("Reading", total=size)
            log = stack.enter_context(
                open_log(paths, options, lambda n: bar.advance(task, n), _open_file)
            )
        for note in log.notes:
            err.print(f"note: {printable(note)}")
        yield log
        if log.repeats:
            err.print(f"note: {counted(log.repeats, 'repeated reading')} counted once")
        if log.first_conflict:
            time, sensor, kept, other = log.first_conflict
            err.print(
                f"warning: {counted(log.conflicts, 'reading')} had a second value for the same "
                f"time, and the first was kept: {printable(sensor)} at {log.axis.show(time)} "
                f"is {kept:g}, not {other:g}"
            )
