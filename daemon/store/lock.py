"""The lock that gives a data folder to one daemon at a time."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from daemon.errors import OperationError

_LOCK_NAME = "daemon.lock"
_LOCK_PATIENCE_S = 3.0


@contextmanager
def claim(data_dir: Path) -> Iterator[None]:
    """The right to run the folder's monitor. The system takes it back from a killed process."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise OperationError(f"site.data_dir: {error.filename}: {error.strerror}") from None
    except OSError:
        pass  # a disk that is read-only or full is the failover's business
    with suppress(OSError):
        (data_dir / _LOCK_NAME).touch()
    with _lockable(data_dir) as descriptors:
        # Other commands hold the lock for a moment, to see whether a daemon runs.
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not all(_try_lock(each, fcntl.LOCK_EX) for each in descriptors):
            if time.monotonic() > deadline:
                raise OperationError(f"another daemon is already running on {data_dir}")
            time.sleep(0.05)
        yield


def is_claimed(data_dir: Path) -> bool:
    with _lockable(data_dir) as descriptors:
        return not all(_try_lock(each, fcntl.LOCK_SH) for each in descriptors)


@contextmanager
def _lockable(data_dir: Path) -> Iterator[list[int]]:
    """The file, which every version locks; and the folder, which may have refused the file."""
    with ExitStack() as stack:
        descriptors = []
        for path in (data_dir / _LOCK_NAME, data_dir):
            with suppress(OSError):
                descriptors.append(os.open(path, os.O_RDONLY))
                stack.callback(os.close, descriptors[-1])
        yield descriptors


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
