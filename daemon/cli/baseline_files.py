"""The files of `baseline`: healthy records in, a reference out."""

import os
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon.errors import InputError
from sensors.logs import read_accelerations

RATE_TOLERANCE = 0.01


def read_records(logs: Sequence[Path], rate_hz: float) -> tuple[list[NDArray[Any]], Sequence[str]]:
    """The logs' gapless records, with their channels in the first log's order, and the names."""
    records: list[NDArray[Any]] = []
    names: Sequence[str] = ()
    for path in logs:
        log = read_accelerations(path)
        names = names or log.channels
        samples = log.samples
        if len(log.channels) != len(names):
            raise InputError(
                f"{path}: has {len(log.channels)} channels, but {logs[0]} has {len(names)}; "
                "give logs of the same sensors"
            )
        if list(log.channels) != list(names) and sorted(log.channels) == sorted(names):
            samples = samples[:, [log.channels.index(name) for name in names]]
        records += np.split(samples, [] if log.times is None else _gaps(path, log.times, rate_hz))
    return records, names


def _gaps(path: Path, times: NDArray[np.float64], rate_hz: float) -> list[int]:
    """The rows that follow a gap."""
    steps = np.diff(times)
    if not len(steps):
        return []
    gaps = steps > 1.75 * np.median(steps)
    # The mean, since times rounded to a millisecond put the median step well off the true one.
    found_hz = 1 / steps[~gaps].mean()
    if abs(found_hz / rate_hz - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{path}: its times show {found_hz:.4g} samples a second, not {rate_hz:g}; "
            "correct --rate, or the log's time column"
        )
    return [int(row) + 1 for row in np.flatnonzero(gaps)]


def keep_and_write(path: Path, content: bytes) -> Path | None:
    """Replace `path` in one step. Returns where what it held before has been kept."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        kept = _keep(path) if path.exists() and path.read_bytes() != content else None
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{path}: {error.strerror or error}; choose another --out") from None
    return kept


def _keep(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.old{number}{path.suffix}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    shutil.copy2(path, kept)
    return kept
