"""Sort any number of readings by time in bounded memory, through a temporary file."""

import heapq
import os
import tempfile
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

_RECORD = np.dtype([("time", "f8"), ("sensor", "i4"), ("value", "f8")])
_SORTED_AT_ONCE = 100_000
_READ_AT_ONCE = 1000

Record = tuple[float, int, float]


class Spool:
    """Readings of equal time keep the order in which they were added."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - lives until `close`
        self._runs: list[range] = []
        self._end_of_run = -np.inf
        self.count = 0
        self.first_time = np.inf
        self.last_time = -np.inf

    def extend(self, records: Iterator[Record]) -> None:
        while len(batch := np.fromiter(islice(records, _SORTED_AT_ONCE), _RECORD)):
            self._write(batch)

    def _write(self, records: NDArray[np.void]) -> None:
        records = records[np.argsort(records["time"], kind="stable")]
        records.tofile(self._file)
        first, last = float(records["time"][0]), float(records["time"][-1])
        continues = self._runs and first >= self._end_of_run
        start = self._runs.pop().start if continues else self.count
        self.count += len(records)
        self._runs.append(range(start, self.count))
        self._end_of_run = last
        self.first_time, self.last_time = min(self.first_time, first), max(self.last_time, last)

    def __iter__(self) -> Iterator[Record]:
        return iter(heapq.merge(*map(self._read, self._runs), key=itemgetter(0)))

    def _read(self, run: range) -> Iterator[Record]:
        for start in run[::_READ_AT_ONCE]:
            size = min(_READ_AT_ONCE, run.stop - start) * _RECORD.itemsize
            block = os.pread(self._file.fileno(), size, start * _RECORD.itemsize)
            yield from np.frombuffer(block, _RECORD).tolist()

    def close(self) -> None:
        self._file.close()
