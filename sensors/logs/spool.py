"""Sort any number of readings by time in bounded memory, through a temporary file."""

import heapq
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensors.readings import Batch

_RECORD = np.dtype([("time", "f8"), ("sensor", "i4"), ("value", "f8")])
_SORTED_AT_ONCE = 100_000
_READ_AT_ONCE = 1000


class Spool:
    """Readings of equal time keep the order in which they were added."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - lives until `close`
        self._runs: list[range] = []
        self._end_of_run = -np.inf
        self.numbers: defaultdict[str, int] = defaultdict(count().__next__)
        """Of the sensors, in the order of their first readings."""
        self.count = 0
        self.first_time = np.inf
        self.last_time = -np.inf

    def extend(self, readings: Iterator[tuple[float, str, float]]) -> None:
        while cells := list[Any](chain.from_iterable(islice(readings, _SORTED_AT_ONCE))):
            records = np.empty(len(cells) // 3, _RECORD)
            records["time"], records["value"] = cells[0::3], cells[2::3]
            records["sensor"] = list(map(self.numbers.__getitem__, cells[1::3]))
            self._write(records)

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

    def batches(self, size: int) -> Iterator[Batch]:
        names = list(self.numbers)
        for block in (
            self._read(self._runs[0], size) if len(self._runs) == 1 else self._merged(size)
        ):
            times, values = block["time"].copy(), block["value"].copy()
            yield Batch(names, times, block["sensor"].astype(np.intp), values)

    def _merged(self, size: int) -> Iterator[NDArray[np.void]]:
        blocks = (self._read(run, _READ_AT_ONCE) for run in self._runs)
        runs = (chain.from_iterable(map(np.ndarray.tolist, own)) for own in blocks)
        records = heapq.merge(*runs, key=itemgetter(0))
        while len(block := np.fromiter(islice(records, size), _RECORD)):
            yield block

    def _read(self, run: range, at_once: int) -> Iterator[NDArray[np.void]]:
        for start in run[::at_once]:
            size = min(at_once, run.stop - start) * _RECORD.itemsize
            block = os.pread(self._file.fileno(), size, start * _RECORD.itemsize)
            yield np.frombuffer(block, _RECORD)

    def close(self) -> None:
        self._file.close()
