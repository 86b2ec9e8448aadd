"""Acceleration logs: a table with a column for each channel, or a NumPy array."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensors.errors import LogError
from sensors.logs.log import column_for, open_log
from sensors.logs.options import LogOptions
from sensors.readings import LARGEST
from sensors.times import TimeAxis


@dataclass(frozen=True)
class AccelerationLog:
    samples: NDArray[np.floating]
    """[samples, channels]"""
    channels: tuple[str, ...]
    times: NDArray[np.float64] | None = None
    """Seconds; an array has none."""
    axis: TimeAxis = TimeAxis("s")  # noqa: RUF009 - frozen

    def stretches(self, rate_hz: float) -> list[tuple[float, NDArray[np.floating]]]:
        """(start time, samples) for each stretch without a gap.

        Raises ValueError where the log's times show another rate.
        """
        if self.times is None:
            return [(0.0, self.samples)]
        steps = np.diff(self.times) * rate_hz
        if len(steps) and abs(np.median(steps) - 1) > 0.1:
            actual = rate_hz / np.median(steps)
            raise ValueError(f"is sampled at {actual:.4g} Hz, not at {rate_hz:g} Hz")
        starts = np.flatnonzero(steps > 1.5) + 1
        times = self.times[np.concatenate([[0], starts])].tolist()
        return list(zip(times, np.split(self.samples, starts), strict=True))


def read_accelerations(path: Path, options: LogOptions | None = None) -> AccelerationLog:
    """Rows of a table that lack a channel are left out, and show as gaps in `times`."""
    if path.suffix.lower() == ".npy":
        return _read_array(path)
    options = options or LogOptions()
    with open_log([path], options) as log:
        chosen = [column_for(name, log.units) for name in options.sensors]
        channels = tuple(sorted(log.units, key=lambda name: [*chosen, name].index(name)))
        column = {name: index for index, name in enumerate(channels)}
        cells = np.fromiter(((t, column[name], value) for t, name, value in log), "f8,i4,f8")
    times, rows = np.unique(cells["f0"], return_inverse=True)
    samples = np.full((len(times), len(channels)), np.nan)
    samples[rows, cells["f1"]] = cells["f2"]
    complete = ~np.isnan(samples).any(axis=1)
    if not complete.any():
        raise LogError(path, "has no row with a value for every channel; choose some with --sensor")
    return AccelerationLog(samples[complete], channels, times[complete], log.axis)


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
