"""The files of `baseline`: healthy records in, a reference out."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daemon.cli.console import err
from daemon.errors import InputError
from daemon.replay.temperatures import Temperatures
from daemon.wording import printable
from estimators.vibration.channels import order_by_name
from sensors.logs import LogOptions, read_accelerations
from sensors.times import TimeAxis


@dataclass(frozen=True)
class Records:
    """The logs' gapless records, with their channels in the first log's order."""

    records: list[NDArray[Any]]
    starts: list[float]
    channels: tuple[str, ...]
    are_named: bool
    axes: list[TimeAxis]

    def temperatures(self, log: Temperatures, rate_hz: float) -> list[NDArray[np.float64]]:
        """For each record, one a second."""
        spans = sorted(
            (start, start + len(each) / rate_hz)
            for start, each in zip(self.starts, self.records, strict=True)
        )
        if any(later < end - 1 / rate_hz for (_, end), (later, _) in pairwise(spans)):
            raise InputError(
                "--temperature: the logs' times overlap, so no temperature can be told for them; "
                "give logs with dates, or one array"
            )
        for axis in self.axes:
            log.check_beside(axis, spans[0][0], spans[-1][1])
        return [
            log.at(start + np.arange(len(record) / rate_hz))
            for start, record in zip(self.starts, self.records, strict=True)
        ]


def read_records(logs: Sequence[Path], rate_hz: float, reading: LogOptions) -> Records:
    records: list[NDArray[Any]] = []
    starts: list[float] = []
    names: tuple[str, ...] = ()
    axes = []
    if len({path.resolve() for path in logs}) < len(logs):
        raise InputError(
            "a log is given twice, which would overstate what is known; give each once"
        )
    for path in logs:
        log = read_accelerations(path, reading)
        for note in log.notes:
            err.print(f"note: {printable(note)}")
        names = names or log.channels
        if len(log.channels) != len(names):
            raise InputError(
                f"{path}: has {len(log.channels)} channels, but {logs[0]} has {len(names)}; "
                "give logs of the same sensors"
            )
        try:
            timed = log.stretches(rate_hz)
        except ValueError as error:
            raise InputError(f"{path}: {error}; correct --rate") from None
        try:
            columns = order_by_name(names, log.channels)
        except ValueError:
            raise InputError(
                f"{path}: its channels are not those of {logs[0]}, {', '.join(names)}"
            ) from None
        is_in_order = columns == sorted(columns)
        records += [samples if is_in_order else samples[:, columns] for _, samples in timed]
        starts += [start for start, _ in timed]
        axes.append(log.axis)
    # An array's channels are only numbered.
    return Records(records, starts, names, logs[0].suffix.lower() != ".npy", axes)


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
