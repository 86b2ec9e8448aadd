"""The files of `baseline`: healthy records in, a reference out."""

import os
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from daemon.errors import InputError
from sensors.logs import read_accelerations


def read_records(logs: Sequence[Path], rate_hz: float) -> tuple[list[NDArray[Any]], Sequence[str]]:
    """The logs' gapless records, with their channels in the first log's order, and the names."""
    records: list[NDArray[Any]] = []
    names: tuple[str, ...] = ()
    if len({path.resolve() for path in logs}) < len(logs):
        raise InputError(
            "a log is given twice, which would overstate what is known; give each once"
        )
    for path in logs:
        log = read_accelerations(path)
        names = names or log.channels
        if len(log.channels) != len(names):
            raise InputError(
                f"{path}: has {len(log.channels)} channels, but {logs[0]} has {len(names)}; "
                "give logs of the same sensors"
            )
        try:
            stretches = [samples for _, samples in log.stretches(rate_hz)]
        except ValueError as error:
            raise InputError(f"{path}: {error}; correct --rate") from None
        if log.channels != names and set(log.channels) == set(names):
            columns = [log.channels.index(name) for name in names]
            stretches = [samples[:, columns] for samples in stretches]
        records += stretches
    return records, names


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
