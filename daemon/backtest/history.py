"""A recording shared out by asset, on disk, so that many workers can read it from any place."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np

from daemon.replay.recording import Item, Recording
from sensors.readings import Sample

_RECORD = np.dtype([("time", "f8"), ("sensor", "i4"), ("value", "f8")])
_HELD_AT_ONCE, _READ_AT_ONCE = 100_000, 2000
_MOST_SAMPLES = 512


@dataclass
class History:
    """The readings of one asset's sensors, and of those that they are computed from."""

    path: Path
    sensors: list[str]
    size: int = 0
    first: float = math.inf
    last: float = -math.inf
    packets: Recording | None = None
    """Accelerations stay in their recording."""

    def items(self, start: int) -> Iterator[Item]:
        if self.packets:
            yield from islice(self.packets.items(0.0), start, None)
            return
        with self.path.open("rb") as file:
            file.seek(start * _RECORD.itemsize)
            while block := file.read(_READ_AT_ONCE * _RECORD.itemsize):
                for time, sensor, value in np.frombuffer(block, _RECORD).tolist():
                    yield time, self.sensors[sensor], Sample(time, value)

    def append(self, records: list[tuple[float, int, float]]) -> None:
        with self.path.open("ab") as file:
            np.array(records, _RECORD).tofile(file)
        if records:
            self.first, self.last = min(self.first, records[0][0]), records[-1][0]
        self.size += len(records)
        records.clear()


@dataclass
class RawSample:
    """Evenly spaced raw values of one sensor, however many it has."""

    values: list[float] = field(default_factory=list)
    seen: int = 0
    stride: int = 1

    def add(self, value: float) -> None:
        if self.seen % self.stride == 0:
            self.values.append(value)
            if len(self.values) == _MOST_SAMPLES:
                self.values, self.stride = self.values[::2], 2 * self.stride
        self.seen += 1

    @property
    def median(self) -> float:
        return median(self.values or [0.0])


def share_out(
    recording: Recording,
    sensors: Mapping[str, Collection[str]],
    folder: Path,
    sample: Callable[[str, float], None],
) -> dict[str, History]:
    """`sensors` are those that each asset needs. `sample` hears of every raw value."""
    histories = {
        asset: History(folder / str(number), list(names))
        for number, (asset, names) in enumerate(sensors.items())
    }
    pending: dict[str, list[tuple[float, int, float]]] = {asset: [] for asset in sensors}
    takers: dict[str, list[tuple[str, int]]] = {}
    for asset, history in histories.items():
        for number, name in enumerate(history.sensors):
            takers.setdefault(name, []).append((asset, number))

    def write() -> None:
        for asset, records in pending.items():
            histories[asset].append(records)

    for count, (time, name, content) in enumerate(recording.items(0.0), start=1):
        if not isinstance(content, Sample):
            extent = (recording.size, recording.first_time, recording.last_time, recording)
            return {asset: History(folder, [name], *extent) for asset, _ in takers[name]}
        sample(name, content.value)
        for asset, number in takers.get(name, ()):
            pending[asset].append((time, number, content.value))
        if count % _HELD_AT_ONCE == 0:
            write()
    write()
    return histories
