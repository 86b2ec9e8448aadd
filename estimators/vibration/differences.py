"""A whole window's differences, and its blocks of covariances with the instruments.

These are the blocks of `blocks.py`, but formed only once the window has closed: which channels and
which V to use depends on the faults and tones found in it.
"""

from collections.abc import Sequence

import numpy as np

from estimators.vibration.arrays import Floats, Singles, median
from estimators.vibration.blocks import LEAST_POWER, block_length
from estimators.vibration.compiled import compiled
from estimators.vibration.kernel import LARGEST, add_stacked_products
from estimators.vibration.products import Signal, own_products, padded, stack_depth

# A block with more than this many times the usual power is a burst, as from a lorry.
_BURST = 2.0


class Differences:
    """Of [samples, channels] in which a row of NaN marks a gap, in units of `scale`."""

    def __init__(self, samples: Floats, scale: Floats, rows: int, window_samples: int) -> None:
        self._rows, depth = rows, stack_depth(rows)
        self.signal = Signal(samples, scale)
        stack_power = _moving_sums(self.signal.energy, depth) / depth
        (starts,), length = np.isfinite(stack_power).nonzero(), block_length(window_samples, rows)
        self._starts = starts[: len(starts) // length * length].reshape(-1, length)
        powers = stack_power.take(self._starts)
        # The samples at a block's ends enter fewer products, but count as much.
        total = powers.sum(axis=1) + depth * (powers[:, 0] + powers[:, -1]) / 2
        self._power = np.maximum(total / (length + depth), LEAST_POWER)

    @property
    def blocks(self) -> int:
        return len(self._starts)

    @property
    def products(self) -> int:
        return self._starts.size

    def _by_sample(self, by_block: Floats) -> Singles:
        edges = np.concatenate([[0], self._starts[1:, 0] + self._rows, [len(self.signal.energy)]])
        return by_block.astype(np.float32).repeat(edges[1:] - edges[:-1])

    def calming(self) -> tuple[float, Singles | None]:
        """The usual power of a block, and gains [samples] that subdue any bursts."""
        usual = median(self._power)
        gains = np.minimum(_BURST * usual / self._power, 1.0) ** 0.5
        return usual, self._by_sample(gains) if gains.min() < 0.8 else None

    def own_covariances(self) -> tuple[Floats, Floats]:
        """Each channel's with itself, and its power, as the mean over blocks of equal power."""
        even = padded(*self.signal.by_channel.shape)
        _amplify(self.signal.by_channel, self._by_sample(self._power**-0.5), even)
        edges, weight = np.array([0, even.shape[1] - 2 * self._rows]), 1 / self.products
        own = own_products(even, self._rows, edges, np.array([weight]))
        return own, weight * np.vecdot(even, even).astype(float)

    def add_stacks(self, out: Floats, equalised: bool) -> int:
        """Adds the products of whole stacks, past and future alike. Returns how many."""
        # Evening out the modes' own rise and fall would make them look more damped.
        around = np.convolve(np.pad(self._power, 1, "edge"), np.full(3, 1 / 3), "valid")
        for starts, power in zip(self._starts, np.maximum(around, self._power / 2), strict=True):
            for run in np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1):
                signal = self.signal.by_sample[run[0] : run[-1] + len(out)].astype(float)
                add_stacked_products(signal / np.sqrt(power if equalised else 1.0), len(out), out)
        return self.products

    def with_instruments(self, instruments: Floats, channels: Sequence[int]) -> Singles:
        """HV [blocks, size, order] of these channels, each block divided by its own power."""
        starts, length = self._starts.ravel(), self._starts.shape[1]
        edges, weights = np.arange(0, len(starts) + 1, length), 1 / (length * self._power)
        if len(channels) == (every := len(self.signal.by_channel)):
            return self.signal.with_instruments(instruments, starts, edges, weights)
        kept = (np.arange(self._rows)[:, None] * every + channels).ravel()
        widened = np.zeros((self._rows * every, instruments.shape[1]))
        widened[kept] = instruments
        return self.signal.with_instruments(widened, starts, edges, weights)[:, kept]


def _moving_sums(values: Floats, width: int) -> Floats:
    """Of every `width` successive values, by doubling: a running total would carry a spike on."""
    sums, done, span = np.zeros(max(len(values) - width + 1, 0)), 0, 1
    while done < width:
        if span > 1:
            values = values[: -span // 2] + values[span // 2 :]
        if width & span:
            sums += values[done : done + len(sums)]
            done += span
        span *= 2
    return sums


@compiled
def _amplify(by_channel: Singles, gains: Singles, out: Singles) -> None:
    largest = np.float32(LARGEST)
    for channel in range(len(out)):
        for t in range(len(gains)):
            out[channel, t] = min(max(by_channel[channel, t] * gains[t], -largest), largest)
