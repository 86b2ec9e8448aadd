"""What one window says to a linear test, gathered as its samples arrive."""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import LEAST_POWER, Blocks, Sums, block_length
from estimators.vibration.products import stack_depth
from estimators.vibration.residual import Residual

# Samples wait until they fill this many blocks. A fixed number keeps even the rounding the same,
# however they are delivered.
_BATCH = 43


@dataclass(frozen=True)
class Evidence:
    residuals: Floats  # [blocks, k]
    mean: Sums  # for one stack


class StreamState(Struct):
    waiting: Floats  # samples
    begun: Sums  # what came before the latest gap in the open block
    count: int  # its stacks
    residuals: Floats  # [blocks, k]
    total: Sums  # of the closed blocks' means


class EvidenceStream:
    def __init__(self, residual: Residual, window_samples: int) -> None:
        self._residual, self._depth = residual, stack_depth(residual.rows)
        self._length = block_length(window_samples, residual.rows)
        self._nothing = Sums.zero(residual.instruments, len(residual.scale))
        waiting, residuals = np.empty((0, len(residual.scale))), np.empty((0, len(residual.basis)))
        self.state = StreamState(waiting, self._nothing, 0, residuals, self._nothing)

    def feed(self, samples: Floats) -> None:
        """Takes samples that follow the last ones without a gap."""
        state = self.state
        waiting = np.concatenate([state.waiting, samples]) if len(state.waiting) else samples
        while len(waiting) - self._depth >= (stacks := _BATCH * self._length - state.count):
            self._add(waiting[: stacks + self._depth])
            waiting = waiting[stacks:]
        state.waiting = waiting.copy()

    def interrupt(self) -> None:
        """Marks a gap, which no product will span."""
        if len(rest := self._add(self.state.waiting)) > self._depth:
            self._add_to_open_block(rest)
        self.state.waiting = rest[:0]

    def evidence(self) -> Evidence:
        """Of the blocks that are whole."""
        state = self.state
        state.waiting = self._add(state.waiting)
        return Evidence(state.residuals, state.total * (1 / max(len(state.residuals), 1)))

    def restore(self, saved: StreamState) -> None:
        """Raises ValueError for a state of other sizes."""
        if not 0 <= saved.count < self._length:
            raise ValueError(f"an open block cannot hold {saved.count} products")
        self.state = StreamState(
            saved.waiting.reshape(-1, len(self._residual.scale)),
            saved.begun.shaped_like(self._nothing),
            saved.count,
            saved.residuals.reshape(-1, len(self._residual.basis)),
            saved.total.shaped_like(self._nothing),
        )

    def _add(self, samples: Floats) -> Floats:
        """Closes every block that the samples can. Returns those that later stacks need."""
        if self.state.count:
            if len(samples) - self._depth < (stacks := self._length - self.state.count):
                return samples
            self._add_to_open_block(samples[: stacks + self._depth])
            self._close_open_block()
            samples = samples[stacks:]
        if (stacks := (len(samples) - self._depth) // self._length * self._length) <= 0:
            return samples
        blocks = self._blocks(samples[: stacks + self._depth], self._length)
        weights = self._weights(blocks.energy)
        self._keep(weights[:, None] * blocks.projected(self._residual.of), blocks.total(weights))
        return samples[stacks:]

    def _add_to_open_block(self, samples: Floats) -> None:
        stacks = len(samples) - self._depth
        self.state.begun += self._blocks(samples, stacks).total(np.ones(1))
        self.state.count += stacks

    def _close_open_block(self) -> None:
        state = self.state
        mean = state.begun * self._weights(state.begun.energy[None])[0]
        self._keep(self._residual.of(mean.observability[None]), mean)
        state.begun, state.count = self._nothing, 0

    def _blocks(self, samples: Floats, length: int) -> Blocks:
        return Blocks(samples, self._residual.scale, self._residual.instruments, length)

    def _weights(self, energy: Floats) -> Floats:
        """What makes each block's sums a mean, and if need be of power 1."""
        if not self._residual.equalised:
            return np.full(len(energy), 1 / self._length)
        return np.asarray(1 / np.maximum(energy.mean(axis=1), LEAST_POWER * self._length))

    def _keep(self, residuals: Floats, total: Sums) -> None:
        self.state.residuals = np.concatenate([self.state.residuals, residuals])
        self.state.total += total
