"""From the covariance of healthy samples to a residual and its sensitivities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import blocks_per_window
from estimators.vibration.differences import Differences
from estimators.vibration.evidence import Evidence, EvidenceStream
from estimators.vibration.identification import KnownModes, Subspace, identify
from estimators.vibration.linear import LinearFit
from estimators.vibration.records import Pieces, UnusableData, as_floats
from estimators.vibration.residual import Residual
from estimators.vibration.robust import ModalFit
from estimators.vibration.sensitivity import (
    coupling_derivatives,
    element_derivatives,
    frequency_derivatives,
    pair_with_model,
)
from estimators.vibration.statistic import Moments, moments_of
from estimators.vibration.structure import ModalStructure, Structure

# A window's own Σ needs several blocks for each of its dimensions.
BLOCKS_A_PARAMETER = 3
# A direction this much weaker than the strongest would cost a degree of freedom for nothing.
WEAKEST_DIRECTION = 0.005


@dataclass(frozen=True)
class Model:
    """The directions are J [k, n] for the modes and for the elements."""

    subspace: Subspace
    residual: Residual
    paired_modes: frozenset[int]
    mode_directions: Floats
    element_directions: Floats


@dataclass(frozen=True)
class Learned:
    fit: LinearFit | ModalFit
    modes: KnownModes
    paired_modes: frozenset[int]
    held_out_alarms: int
    drift: float = 0.0
    tones: tuple[float, ...] = ()  # in cycles a sample


@dataclass(frozen=True)
class Plan:
    """The choices that the final fit and the held-out fits share."""

    scale: Floats
    rows: int
    order: int
    window_samples: int
    rate_hz: float
    equalised: bool = True
    structure: Structure | ModalStructure | None = None

    def fit(self, stack: Floats) -> Model:
        subspace = identify(stack, len(self.scale), self.rows, self.order)
        if not subspace.structural:
            raise UnusableData("the modes come and go within the records; record for longer")
        most = blocks_per_window(self.window_samples, self.rows) // BLOCKS_A_PARAMETER
        by_mode = frequency_derivatives(subspace)
        if self.structure:
            pairs = self.pair(subspace)
            by_element = element_derivatives(subspace, self.structure, pairs, self.scale)
            # A mode that the model lacks is still watched, by its frequency.
            tested = np.concatenate([by_element, np.delete(by_mode, list(pairs), axis=0)])
        else:
            pairs, by_element = {}, by_mode[:0]
            room = min(len(by_mode), max(0, most - len(by_mode)))
            tested = np.array([*by_mode, *coupling_derivatives(subspace, room)])
        basis = _span(tested, most)
        residual = Residual(
            self.scale,
            np.ascontiguousarray(subspace.null_space),
            np.ascontiguousarray(subspace.instruments),
            np.ascontiguousarray(subspace.state_map),
            basis,
            self.equalised,
        )
        directions = (
            np.einsum("ksn,jsn->kj", basis, each, order="C") for each in (by_mode, by_element)
        )
        return Model(subspace, residual, frozenset(pairs), *directions)

    def pair(self, subspace: Subspace) -> dict[int, int]:
        """The modes that the structure has too. Refuses one that has none of them."""
        if self.structure is None:
            return {}
        if pairs := pair_with_model(subspace, self.structure, self.scale, self.rate_hz):
            return pairs
        frequencies = (
            subspace.modes.cycles * self.rate_hz,
            self.structure.modes().omegas / 2 / np.pi,
        )
        found, expected = (", ".join(f"{hz:.3g}" for hz in each[:6]) for each in frequencies)
        raise UnusableData(
            f"none of the modes in the records ({found} Hz) matches one of the structure's "
            f"({expected} Hz); check its units, the order of its channels, and the sampling rate"
        )

    def differences(self, window: Pieces) -> Differences:
        return Differences(window.joined(), self.scale, self.rows, self.window_samples)

    def evidence(self, residual: Residual, windows: Sequence[Pieces]) -> Iterator[Evidence]:
        for window in windows:
            stream = EvidenceStream(residual, self.window_samples)
            for piece in window.pieces:
                stream.interrupt()
                stream.feed(as_floats(piece))
            yield stream.evidence()

    def moments(self, residual: Residual, windows: Sequence[Pieces]) -> list[Moments]:
        return [moments_of(each, residual) for each in self.evidence(residual, windows)]


def _span(derivatives: Floats, most: int) -> Floats:
    """An orthonormal basis of the strongest directions."""
    flat = derivatives.reshape(len(derivatives), -1)
    _, strengths, directions = np.linalg.svd(flat, full_matrices=False)
    count = min(most, int(np.sum(strengths >= WEAKEST_DIRECTION * strengths[0])))
    return np.ascontiguousarray(directions[:count]).reshape(count, *derivatives.shape[1:])
