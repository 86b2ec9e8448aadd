"""The subspace residual ζ = vec(SᵀHV), reduced to the directions in which damage can move it.

S and V whiten future and past, which leaves ζ close to white. Projecting it on the span of J then
loses almost nothing of Eq. 6, and Σ shrinks from hundreds of dimensions to about ten, which a short
reference, or a single window, can estimate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.vibration.arrays import Complexes, Floats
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

    @cached_property
    def _weights(self) -> Floats:
        return (self.null_space @ self.basis).transpose(0, 2, 1).reshape(len(self.basis), -1)

    def of(self, observability: Floats) -> Floats:
        """The reduced residual [blocks, k] of each HV [blocks, size, order]."""
        flat = observability.transpose(0, 2, 1).reshape(-1, self.instruments.size)
        return flat @ self._weights.T

    def gain(self, observability: Floats) -> Floats:
        """J [k, k] under the excitation that gave this HV; the identity under the reference's."""
        excitation = self.state_map @ observability[: -len(self.scale)]
        count = len(self.basis)
        return self.basis.reshape(count, -1) @ (self.basis @ excitation).reshape(count, -1).T

    def track(self, observability: Floats, cycles: Floats, shapes: Complexes) -> list[float | None]:
        """The frequencies in HV of the given modes, in cycles a sample; None if not found."""
        channels = len(self.scale)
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
