"""What a sensor measured, once it is out of its message."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LARGEST = 1e15
"""No measurement is larger, and sums of squares of anything smaller stay finite."""

LOGGER_CODES = frozenset({-6999.0, -7999.0, 7999.0, -9999.0, -99999.0, -999999.0, -2147483648.0})
"""What loggers write for a failed measurement."""


Floats = NDArray[np.float64]


class Sample(NamedTuple):
    time: float
    value: float


class Packet(NamedTuple):
    time: float
    """Of the first sample."""
    samples: NDArray[np.floating]
    """[samples, channels]"""


class Batch(NamedTuple):
    """Samples of many sensors, in the order of time."""

    names: Sequence[str]
    times: Floats
    sensors: NDArray[np.intp]
    """Indexes of `names`."""
    values: Floats

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[float, str, float]]) -> "Batch":
        numbers: dict[str, int] = {}
        sensors = np.array([numbers.setdefault(row[1], len(numbers)) for row in rows], np.intp)
        times, values = (np.array([row[column] for row in rows], float) for column in (0, 2))
        return cls(list(numbers), times, sensors, values)

    def rows(self) -> Iterator[tuple[float, str, float]]:
        names = map(self.names.__getitem__, self.sensors.tolist())
        return zip(self.times.tolist(), names, self.values.tolist(), strict=True)

    def only(self, chosen: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        return Batch(self.names, self.times[chosen], self.sensors[chosen], self.values[chosen])

    def followed_by(self, other: "Batch") -> "Batch":
        """One with the same `names`."""
        times, values = np.append(self.times, other.times), np.append(self.values, other.values)
        return Batch(self.names, times, np.append(self.sensors, other.sensors), values)

    def places(self) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """Each sensor that has samples here, with their indexes."""
        order, counts = self.sensors.argsort(kind="stable"), np.bincount(self.sensors)
        ends = counts.cumsum()
        for number in np.flatnonzero(counts).tolist():
            yield self.names[number], order[ends[number] - counts[number] : ends[number]]


def count_leading(holds: NDArray[np.bool_]) -> int:
    """How many are true before the first that is not."""
    return len(holds) if holds.all() else int(holds.argmin())
