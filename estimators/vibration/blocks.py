"""A stream of samples, cut into blocks of covariances.

The signal is differenced first. That is a causal high-pass which removes offsets and drift and has
no memory to settle after a gap. Each product pairs `rows` past differences with `rows` future ones;
one difference between them is left out, since it shares a sample, and so its noise, with both.
"""

import math
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from estimators.vibration.arrays import Floats
from estimators.vibration.compiled import compiled
from estimators.vibration.kernel import LARGEST, add_stacked_products

MOST_BLOCKS = 128
FEWEST_BLOCKS = 16
# Neighbouring blocks are nearly independent once they are this many times longer than `rows`.
BLOCK_TO_ROWS = 4


def stack_depth(rows: int) -> int:
    """How many successive differences one product of future and past reaches over."""
    return 2 * rows + 1


def blocks_per_window(window_samples: int, rows: int) -> int:
    return min(MOST_BLOCKS, (window_samples - stack_depth(rows)) // (BLOCK_TO_ROWS * rows))


def block_length(window_samples: int, rows: int) -> int:
    return (window_samples - stack_depth(rows)) // blocks_per_window(window_samples, rows)


@dataclass(frozen=True)
class Block:
    """`covariance` is the block Hankel matrix H, future by past."""

    covariance: Floats
    channel_power: Floats

    @property
    def power(self) -> float:
        return max(math.fsum(self.channel_power.tolist()) / len(self.channel_power), 1e-100)


class BlocksState(Struct):
    waiting: Floats
    products: Floats
    energy: Floats
    count: int


class BlockStream:
    """Accumulates blocks of `length` products, the same however the samples are delivered."""

    def __init__(self, scale: Floats, rows: int, length: int) -> None:
        self._scale = scale
        self._depth = stack_depth(rows)
        self._length = length
        self._shape = (rows, len(scale), rows, len(scale))
        self._waiting = np.empty((0, len(scale)))
        self._start_block()

    def feed(self, samples: Floats) -> list[Block]:
        """Take samples that follow the last ones without a gap."""
        waiting = np.concatenate([self._waiting, samples])
        blocks = []
        while len(waiting) - self._depth >= (wanted := self._length - self._count):
            self._add(waiting[: wanted + self._depth])
            waiting = waiting[wanted:]
            side = self._shape[0] * self._shape[1]
            covariance = self._products.reshape(side, side) / self._length
            blocks.append(Block(covariance, self._energy / self._length))
            self._start_block()
        self._waiting = waiting.copy()
        return blocks

    def interrupt(self) -> None:
        """Mark a gap, which no product will span."""
        if len(self._waiting) > self._depth:
            self._add(self._waiting)
        self._waiting = self._waiting[:0]

    def state(self) -> BlocksState:
        return BlocksState(self._waiting, self._products, self._energy, self._count)

    def restore(self, state: BlocksState) -> None:
        self._waiting = state.waiting.reshape(-1, len(self._scale))
        self._products = state.products.reshape(self._shape)
        self._energy = state.energy.reshape(len(self._scale))
        self._count = state.count

    def _start_block(self) -> None:
        self._products = np.zeros(self._shape)
        self._energy = np.zeros(len(self._scale))
        self._count = 0

    def _add(self, samples: Floats) -> None:
        _add_differences(samples, self._scale, self._depth, self._products, self._energy)
        self._count += len(samples) - self._depth


@compiled
def _add_differences(
    samples: Floats, scale: Floats, depth: int, products: Floats, energy: Floats
) -> None:
    signal = np.empty((len(samples) - 1, len(scale)))
    for channel in range(len(scale)):
        squares = 0.0
        for t in range(len(signal)):
            change = (samples[t + 1, channel] - samples[t, channel]) / scale[channel]
            signal[t, channel] = min(max(change, -LARGEST), LARGEST)
            squares += signal[t, channel] ** 2
        # Every sample that enters a product counts, so that no outlier escapes equalising.
        energy[channel] += squares * (len(samples) - depth) / len(signal)
    add_stacked_products(signal, depth, products)
