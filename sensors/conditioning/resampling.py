"""One node's recent samples, read at the instants at which another node sampled."""

from typing import NamedTuple

import numpy as np
import scipy
from msgspec import Struct
from numpy.typing import NDArray

from sensors.conditioning.sequence import Samples, Stretch

# A Kaiser-windowed sinc with this many samples on each side is within 1 % up to 0.4 of the rate.
REACH = 8
_TAPS = np.arange(1 - REACH, REACH + 1)
_KAISER_BETA = 5.0
# Instants closer than this share of a sample are the same instant.
SIMULTANEOUS = 0.01
KEPT_S = 120.0
KEPT_PACKETS = 4


class Read(NamedTuple):
    values: Samples  # [instants, channels]
    known: NDArray[np.bool_]  # [instants]: the other values mean nothing


class TrackState(Struct):
    times: Samples
    numbers: NDArray[np.int64]
    samples: Samples
    next_number: int


class Track:
    """Samples with their `times`, and their `numbers`, which jump at a gap."""

    def __init__(self, channels: int) -> None:
        self.times: Samples = np.empty(0)
        self.numbers: NDArray[np.int64] = np.empty(0, dtype=np.int64)
        self.samples: Samples = np.empty((0, channels))
        self._next_number = 0

    def extend(self, stretch: Stretch) -> None:
        steps = np.arange(len(stretch.samples))
        first = self._next_number + stretch.missing_before
        self._next_number = first + len(steps)
        times = np.concatenate([self.times, stretch.start + steps * stretch.period])
        self.times = np.maximum.accumulate(times)
        self.numbers = np.concatenate([self.numbers, first + steps])
        self.samples = np.concatenate([self.samples, stretch.samples])

    def excess(self, latest: Stretch) -> int:
        """How many samples it holds beyond those that may wait for another node."""
        kept = max(round(KEPT_S / latest.period), KEPT_PACKETS * len(latest.samples), 4 * REACH)
        return len(self.times) - kept

    def drop(self, count: int) -> None:
        """Forget the oldest samples."""
        rest = slice(max(count, 0), None)
        self.times, self.numbers = self.times[rest], self.numbers[rest]
        self.samples = self.samples[rest]

    def drop_before(self, time: float) -> None:
        self.drop(int(self.times.searchsorted(time)) - REACH - 1)

    def read(self, times: Samples, period: float) -> Read:
        """The values at the first of `times`, as far as those are settled.

        An instant is settled when no later packet could make it known.
        """
        last = len(self.times) - 1
        # However far another node has run ahead, this costs no more than what is held here.
        times = times[: times.searchsorted(self.times[-1] + period) if last >= 0 else 0]
        before = self.times.searchsorted(times + SIMULTANEOUS * period, side="right") - 1
        offset = (times - self.times.take(before, mode="clip")) / period
        known = np.abs(offset) <= SIMULTANEOUS
        (unsettled,) = (~known & (before > last - REACH)).nonzero()
        settled = slice(unsettled[0] if len(unsettled) else None)
        before, offset, known = before[settled], offset[settled], known[settled]
        values = self.samples[before]
        if not known.all():
            low, high = before + _TAPS[0], before + _TAPS[-1]
            spread = self.numbers.take(high, mode="clip") - self.numbers.take(low, mode="clip")
            between = ~known & (low >= 0) & (spread == 2 * REACH - 1)
            weights = _sinc_weights(-np.minimum(offset[between, None], 1) + _TAPS)
            nearby = self.samples.take(before[between, None] + _TAPS, axis=0)
            values[between] = np.einsum("nt,ntc->nc", weights, nearby)
            known |= between
        return Read(values, known)

    def save(self) -> TrackState:
        """The arrays are shared, since none is ever changed in place."""
        return TrackState(self.times, self.numbers, self.samples, self._next_number)

    def load(self, state: TrackState) -> None:
        self.times, self.numbers, self.samples = state.times, state.numbers, state.samples
        self._next_number = state.next_number


def _sinc_weights(distances: Samples) -> Samples:
    window = scipy.special.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distances / REACH) ** 2, 0)))
    weights = np.sinc(distances) * window
    # Summing to one, they pass a large offset such as gravity unchanged.
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
