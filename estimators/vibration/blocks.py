"""Samples, cut into blocks of covariances.

The signal is differenced first. That is a causal high-pass which removes offsets and drift and has
no memory to settle after a gap. See `products.py` for what is summed over a block.
"""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from estimators.vibration.arrays import Floats, Singles
from estimators.vibration.compiled import compiled
from estimators.vibration.products import Signal, own_products, stack_depth

MOST_BLOCKS = 128
FEWEST_BLOCKS = 16
# Neighbouring blocks are nearly independent once they are this many times longer than `rows`.
BLOCK_TO_ROWS = 4
# No block counts as weaker than this, so that dividing by it stays within single precision.
LEAST_POWER = 1e-30


def blocks_per_window(window_samples: int, rows: int) -> int:
    return min(MOST_BLOCKS, (window_samples - stack_depth(rows)) // (BLOCK_TO_ROWS * rows))


def block_length(window_samples: int, rows: int) -> int:
    return (window_samples - stack_depth(rows)) // blocks_per_window(window_samples, rows)


class Sums(Struct, frozen=True):
    """Over some stacks."""

    observability: Floats  # HV [size, order]
    own: Floats  # [channels, rows, rows]: H's entries for each channel with itself
    energy: Floats  # [channels]

    @classmethod
    def zero(cls, instruments: Floats, channels: int) -> "Sums":
        rows = len(instruments) // channels
        return cls(
            np.zeros(instruments.shape), np.zeros((channels, rows, rows)), np.zeros(channels)
        )

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*map(np.add, astuple(self), astuple(other)))

    def __mul__(self, factor: float) -> "Sums":
        return Sums(*(each * factor for each in astuple(self)))

    def shaped_like(self, other: "Sums") -> "Sums":
        """Raises ValueError if their sizes differ."""
        return Sums(*map(np.reshape, astuple(self), map(np.shape, astuple(other))))


class Blocks:
    """Samples without a gap that just fill some blocks of `length` stacks."""

    def __init__(self, samples: Floats, scale: Floats, instruments: Floats, length: int) -> None:
        self._rows, self._signal = len(instruments) // len(scale), Signal(samples, scale)
        depth = stack_depth(self._rows)
        starts = np.arange(1, len(samples) - depth + 1)
        self._edges = np.arange(0, len(starts) + 1, length)
        self.energy = np.empty((len(starts) // length, len(scale)))
        # Every sample that enters a product counts, so that no outlier escapes equalising.
        _sum_squares(self._signal.by_sample[1:], length, length + depth - 1, self.energy)
        self.energy *= length / (length + depth - 1)
        self._levels = np.maximum(self.energy.sum(axis=1), LEAST_POWER)
        levelled = self._signal.with_instruments(instruments, starts, self._edges, 1 / self._levels)
        self._levelled = levelled.astype(float)

    def projected(self, projection: Callable[[Floats], Floats]) -> Floats:
        """[blocks, k], by a linear function of each block's HV."""
        return np.asarray(projection(self._levelled) * self._levels[:, None])

    def total(self, weights: Floats) -> Sums:
        by_order = self._levelled.transpose(0, 2, 1)
        observability = (weights * self._levels) @ by_order.reshape(len(weights), -1)
        own = own_products(self._signal.by_channel, self._rows, self._edges + 1, weights)
        return Sums(observability.reshape(by_order.shape[1:]).T, own, weights @ self.energy)


@compiled
def _sum_squares(signal: Singles, step: int, span: int, out: Floats) -> None:
    """For each channel, over `span` samples from every `step`."""
    for block in range(len(out)):
        part = signal[block * step : block * step + span]
        for channel in range(signal.shape[1]):
            total = 0.0
            for t in range(len(part)):
                total += np.float64(part[t, channel]) ** 2
            out[block, channel] = total
