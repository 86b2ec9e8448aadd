"""Acceleration logs: a table with a column for each channel, or a NumPy array."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensors.errors import LogError
from sensors.logs.dialects import plain
from sensors.logs.dialects.dialect import Headings, Item, UntimedLogError
from sensors.logs.log import check_chosen, column_for
from sensors.logs.options import LogOptions
from sensors.logs.rows import LogFile
from sensors.logs.table import Table
from sensors.readings import LARGEST
from sensors.times import TimeAxis

_RATE_TOLERANCE = 0.1


@dataclass(frozen=True)
class AccelerationLog:
    samples: NDArray[np.floating]
    """[samples, channels]"""
    channels: tuple[str, ...]
    times: NDArray[np.float64] | None = None
    """Seconds, which repeat where a log's stamps are coarse. An array or a bare table has none."""
    axis: TimeAxis = TimeAxis("s")  # noqa: RUF009 - frozen
    rows: NDArray[np.int64] | None = None
    """The number of each sample's row, which shows where one was left out. None with fine times."""
    notes: tuple[str, ...] = ()

    def stretches(self, rate_hz: float) -> list[tuple[float, NDArray[np.floating]]]:
        """(start time, samples) for each stretch without a gap.

        Raises ValueError where the log's times show another rate.
        """
        if self.rows is None and self.times is None:
            return [(0.0, self.samples)]
        if self.rows is None:
            assert self.times is not None
            times, gaps = self.times, _gaps(self.times, rate_hz)
        elif self.times is None:
            times, gaps = self.rows / rate_hz, np.diff(self.rows) > 1
        else:
            times, gaps = _refined(self.times, np.diff(self.rows) > 1, rate_hz)
        starts = np.flatnonzero(gaps) + 1
        first_times = times[np.concatenate([[0], starts])].tolist()
        return list(zip(first_times, np.split(self.samples, starts), strict=True))


def _check_rate(actual_hz: float, rate_hz: float) -> None:
    if abs(rate_hz / actual_hz - 1) > _RATE_TOLERANCE:
        raise ValueError(f"is sampled at {actual_hz:.4g} Hz, not at {rate_hz:g} Hz")


def _gaps(times: NDArray[np.float64], rate_hz: float) -> NDArray[np.bool_]:
    steps = np.diff(times)
    if len(steps):
        # Stamps in whole milliseconds make the steps at 400 Hz two and three by turns.
        _check_rate(1 / steps[steps < 1.6 * np.median(steps)].mean(), rate_hz)
    return steps * rate_hz > 1.5


def _refined(
    stamps: NDArray[np.float64], left_out: NDArray[np.bool_], rate_hz: float
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Times and gaps where a run of samples shares each stamp, such as a whole second."""
    distinct, firsts, counts = np.unique(stamps, return_index=True, return_counts=True)
    tick = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 1.0
    apart = np.diff(distinct) > 1.5 * tick
    inner = ~np.concatenate([[True], apart]) & ~np.concatenate([apart, [True]])
    if inner.any():
        usual = counts[inner][counts[inner] >= np.median(counts[inner]) / 2]
        _check_rate(usual.mean() / tick, rate_hz)
    # Nobody can tell where a short run lost its samples, so it stands alone.
    short = inner & (counts < rate_hz * tick * (1 - _RATE_TOLERANCE) - 1)
    gaps = left_out.copy()
    gaps[firsts[1:][apart | short[1:] | short[:-1]] - 1] = True
    # The first run after a gap is the end of its tick.
    late = np.where(np.concatenate([[True], apart]), np.maximum(0, tick - counts / rate_hz), 0)
    within = np.arange(len(stamps)) - np.repeat(firsts, counts)
    return stamps + np.repeat(late, counts) + within / rate_hz, gaps


def read_accelerations(path: Path, options: LogOptions | None = None) -> AccelerationLog:
    """Rows of a table that lack a channel are left out, and show as gaps."""
    if path.suffix.lower() == ".npy":
        return _read_array(path)
    options = options or LogOptions()
    table, timed = _open_table(path, options)
    numbers: dict[str, int] = {}
    cells = np.fromiter(
        (
            (t, table.line, numbers.setdefault(name, len(numbers)), x)
            for t, name, x in table.readings()
        ),
        [("time", "f8"), ("line", "i4"), ("channel", "i4"), ("value", "f8")],
    )
    check_chosen(path, options, list(table.units), numbers)
    chosen = [column_for(name, numbers) for name in options.sensors]
    found = (name for name in table.units if name in numbers)
    channels = tuple(sorted(found, key=lambda name: [*chosen, name].index(name)))
    coarse = timed and _shares_stamps(cells[cells["channel"] == 0])
    keys, firsts, rows = np.unique(
        cells["line" if coarse else "time"], return_index=True, return_inverse=True
    )
    if len(keys) * len(channels) > 100 * len(cells) + 1_000_000:
        raise LogError(path, "has no row with a value for every channel; choose some with --sensor")
    samples = np.full((len(keys), len(channels)), np.nan)
    samples[rows[::-1], cells["channel"][::-1]] = cells["value"][::-1]  # the first of a repeat wins
    samples = samples[:, [numbers[name] for name in channels]]
    kept = np.flatnonzero(~np.isnan(samples).any(axis=1))
    if not len(kept):
        raise LogError(path, "has no row with a value for every channel; choose some with --sensor")
    times, notes = cells["time"][firsts][kept], tuple(f"{path}: {note}" for note in table.notes)
    if not timed:
        return AccelerationLog(samples[kept], channels, rows=times.astype(np.int64), notes=notes)
    if coarse and (np.diff(times) < 0).any():
        raise LogError(path, "has several rows to each time, and they are out of order; sort them")
    numbered = kept.astype(np.int64) if coarse else None
    return AccelerationLog(samples[kept], channels, times, table.axis, numbered, notes)


def _open_table(path: Path, options: LogOptions) -> tuple[Table, bool]:
    """The table, and whether it has times."""
    try:
        table = Table(path, options)
    except UntimedLogError as error:
        if error.stamp is None:
            return Table(path, options, _numbered_rows), False
        # At a high rate, all the first rows lie within one second.
        return Table(path, replace(options, time_column=error.stamp)), True
    if table.counts_rows and not (options.time_column or options.time_unit):
        return Table(path, options, _numbered_rows), False
    return table, True


def _numbered_rows(file: LogFile) -> Iterator[Item]:
    """A table without times, with the number of each row in their place."""
    file.note("it has no times, so its rows are taken to follow each other without a gap")
    rows = plain.rows_of_numbers(file)
    for number, (line, row) in enumerate(rows, start=-1):
        if isinstance(row, Headings):
            names, units = ("time (s)", *row.names), ("", *row.units)
            yield line, Headings(names, units, time=(0,), labels=())
        else:
            yield line, [str(number), *row]


def _shares_stamps(cells: NDArray[np.void]) -> bool:
    """Whether neighbouring rows have one time but other values, as repeats would not."""
    shared = (np.diff(cells["time"]) == 0) & (np.diff(cells["value"]) != 0)
    return bool(shared.sum() > 0.05 * len(cells))


def _read_array(path: Path) -> AccelerationLog:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise LogError(path, error.strerror or str(error)) from None
    except Exception as error:  # a damaged header can fail anywhere in NumPy's parser
        raise LogError(path, f"is not a NumPy array of numbers ({error})") from None
    samples = np.asarray(array[:, None] if array.ndim == 1 else array)
    if samples.ndim != 2 or samples.dtype.kind not in "fiu" or not samples.size:
        raise LogError(path, f"holds {array.dtype} {array.shape}, not [samples, channels] numbers")
    if samples.shape[1] > len(samples):
        raise LogError(path, f"has the shape {array.shape}; transpose it to [samples, channels]")
    if samples.dtype not in (np.float32, np.float64):
        samples = samples.astype(np.float64)
    if not -LARGEST <= samples.min() <= samples.max() <= LARGEST:
        row = int(np.argmin((np.abs(samples) <= LARGEST).all(axis=1)))
        raise LogError(path, f"sample {row} is not a finite measurement; split the record there")
    return AccelerationLog(samples, tuple(f"channel{i + 1}" for i in range(samples.shape[1])))
