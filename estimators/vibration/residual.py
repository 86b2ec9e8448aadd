"""The subspace residual ζ = vec(SᵀHV), reduced to the directions in which damage can move it.

S and V whiten future and past, which leaves ζ close to white. Projecting it on the span of J then
loses almost nothing of Eq. 6, and Σ shrinks from hundreds of dimensions to about ten, which a short
reference, or a single window, can estimate.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.blocks import BlocksState, BlockStream, block_length
from estimators.vibration.identification import cycles_per_sample, pair_modes, shape_agreement

TRACKING_TOLERANCE = 0.2


@dataclass(frozen=True, eq=False)
class Residual:
    """See `Subspace` for the matrices. The k directions of `basis` are the tested parameters."""

    scale: Floats  # [channels]: each channel's healthy level
    null_space: Floats
    instruments: Floats
    state_map: Floats
    basis: Floats  # [k, null space, order], orthonormal
    equalised: bool  # whether each block is divided by its own power

    @property
    def rows(self) -> int:
        return len(self.null_space) // len(self.scale)

    def of(self, hankel: Floats) -> Floats:
        """The reduced residual [k]."""
        whole = self.null_space.T.dot(hankel.dot(self.instruments))
        return np.asarray(self.basis.reshape(len(self.basis), -1).dot(whole.ravel()))

    def gain(self, hankel: Floats) -> Floats:
        """J [k, k] under the excitation that gave `hankel`; the identity under the reference's."""
        excitation = self.state_map @ hankel[: -len(self.scale)] @ self.instruments
        count = len(self.basis)
        return self.basis.reshape(count, -1) @ (self.basis @ excitation).reshape(count, -1).T

    def track(self, hankel: Floats, cycles: Floats, shapes: Complexes) -> list[float | None]:
        """The frequencies in `hankel` of the given modes, in cycles a sample; None if not found."""
        channels = len(self.scale)
        observability = hankel @ self.instruments
        now, then = (
            self.state_map @ observability[:-channels],
            self.state_map @ observability[channels:],
        )
        poles, vectors = np.linalg.eig(np.linalg.lstsq(now, then, rcond=1e-10)[0])
        upper = poles.imag > 0
        found = cycles_per_sample(poles[upper])
        found_shapes = observability[:channels] @ vectors[:, upper]
        pairs = pair_modes(cycles, found, shape_agreement(shapes, found_shapes), TRACKING_TOLERANCE)
        return [float(found[pairs[mode]]) if mode in pairs else None for mode in range(len(cycles))]


@dataclass(frozen=True)
class Evidence:
    """What one window says."""

    residuals: Floats  # [blocks, k]
    hankel: Floats  # the mean over the blocks
    channel_power: Floats  # [channels], on the scale of `hankel`


class StreamState(Struct):
    blocks: BlocksState
    residuals: Floats
    hankel: Floats
    channel_power: Floats


class EvidenceStream:
    """Gathers the evidence of one window as its samples arrive."""

    def __init__(self, residual: Residual, window_samples: int) -> None:
        self._residual = residual
        length = block_length(window_samples, residual.rows)
        self._blocks = BlockStream(residual.scale, residual.rows, length)
        self._residuals: list[Floats] = []
        self._hankel = np.zeros((len(residual.null_space),) * 2)
        self._channel_power = np.zeros(len(residual.scale))

    def feed(self, samples: Floats) -> None:
        for block in self._blocks.feed(samples):
            weight = 1 / block.power if self._residual.equalised else 1.0
            self._residuals.append(weight * self._residual.of(block.covariance))
            self._hankel += weight * block.covariance
            self._channel_power += weight * block.channel_power

    def interrupt(self) -> None:
        self._blocks.interrupt()

    def evidence(self) -> Evidence:
        count = max(len(self._residuals), 1)
        return Evidence(self._stacked(), self._hankel / count, self._channel_power / count)

    def state(self) -> StreamState:
        return StreamState(self._blocks.state(), self._stacked(), self._hankel, self._channel_power)

    def restore(self, state: StreamState) -> None:
        self._blocks.restore(state.blocks)
        self._residuals = list(state.residuals)
        self._hankel = state.hankel.reshape(self._hankel.shape)
        self._channel_power = state.channel_power.reshape(self._channel_power.shape)

    def _stacked(self) -> Floats:
        return np.array(self._residuals).reshape(-1, len(self._residual.basis))
