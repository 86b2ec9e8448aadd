"""A whole window's differences, and its blocks of covariances with the instruments.

These are the blocks of `blocks.py`, but multiplied by V from the start, and only once the window
has closed: which channels and which V to use depends on the faults and tones found in it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import as_strided

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import block_length, stack_depth
from estimators.vibration.kernel import LARGEST, add_stacked_products

# Stacked samples are laid out so many values at a time, which keeps them in the cache.
_CHUNK = 65_536
# A block with more than this many times the usual power is a burst, as from a lorry.
_BURST = 2.0


class Differences:
    """Of [samples, channels] in which a row of NaN marks a gap, in units of `scale`."""

    def __init__(self, samples: Floats, scale: Floats, rows: int, window_samples: int) -> None:
        self._rows, depth = rows, stack_depth(rows)
        # The first is a zero, which keeps the window's length for the Fourier transform.
        self.signal = np.zeros(samples.shape)
        np.subtract(samples[1:], samples[:-1], out=self.signal[1:])
        self.signal /= scale
        np.clip(self.signal, -LARGEST, LARGEST, out=self.signal)
        energy = np.einsum("tc,tc->t", self.signal, self.signal) / len(scale)
        energy[0] = np.nan
        self.signal[np.isnan(energy)] = 0.0
        stack_power = np.convolve(energy, np.full(depth, 1 / depth))[depth - 1 : len(energy)]
        starts, length = np.flatnonzero(~np.isnan(stack_power)), block_length(window_samples, rows)
        self._starts = starts[: len(starts) // length * length].reshape(-1, length)
        powers = stack_power[self._starts]
        # The samples at a block's ends enter fewer products, but count as much.
        total = powers.sum(axis=1) + depth * (powers[:, 0] + powers[:, -1]) / 2
        self._power = np.maximum(total / (length + depth), 1e-30)

    @property
    def blocks(self) -> int:
        return len(self._starts)

    @property
    def products(self) -> int:
        return self._starts.size

    def _by_sample(self, by_block: Floats) -> Floats:
        lengths = np.diff(self._starts[1:, 0] + self._rows, prepend=0, append=len(self.signal))
        return np.repeat(by_block, lengths)[:, None]

    def calming(self) -> tuple[float, Floats | None]:
        """The usual power of a block, and gains [samples, 1] that subdue any bursts."""
        usual = float(np.median(self._power))
        gains = np.minimum(_BURST * usual / self._power, 1.0) ** 0.5
        return usual, self._by_sample(gains) if gains.min() < 0.8 else None

    def hankel(self) -> tuple[Floats, Floats]:
        """H and each channel's power, as the mean over blocks of equal power."""
        channels, depth = len(self.signal.T), stack_depth(self._rows)
        even = self.signal * self._by_sample(self._power**-0.5)
        np.clip(even, -LARGEST, LARGEST, out=even)
        products = np.zeros((self._rows, channels, self._rows, channels))
        add_stacked_products(even, depth, products)
        power = np.einsum("tc,tc->c", even, even) / self.products
        return products.reshape(self._rows * channels, -1) / self.products, power

    def add_stacks(self, out: Floats, equalised: bool) -> int:
        """Adds the products of whole stacks, past and future alike. Returns how many."""
        # Evening out the modes' own rise and fall would make them look more damped.
        around = np.convolve(np.pad(self._power, 1, "edge"), np.full(3, 1 / 3), "valid")
        for starts, power in zip(self._starts, np.maximum(around, self._power / 2), strict=True):
            for run in np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1):
                signal = self.signal[run[0] : run[-1] + len(out)]
                add_stacked_products(signal / np.sqrt(power if equalised else 1.0), len(out), out)
        return self.products

    def with_instruments(self, instruments: Floats, channels: Sequence[int]) -> Floats:
        """HV [blocks, size, order], each block divided by its own power."""
        chosen = self.signal if len(channels) == len(self.signal.T) else self.signal[:, channels]
        signal, weights = np.ascontiguousarray(chosen, np.float32), instruments.astype(np.float32)
        (blocks, length), size = self._starts.shape, len(instruments)
        stacks = as_strided(signal, (len(signal) - self._rows + 1, size), signal.strides)
        out = np.empty((blocks, *instruments.shape))
        at_once = max(1, _CHUNK // (length * size))
        for first in range(0, blocks, at_once):
            some = slice(first, first + at_once)
            starts = self._starts[some]
            past = stacks[starts] @ weights
            past /= (length * self._power[some, None, None]).astype(np.float32)
            out[some] = stacks[starts + self._rows + 1].transpose(0, 2, 1) @ past
        return out
