"""How damage changes the modes, and the sensitivity J of the residual SᵀHV to that.

With H V = Γ G, a change of the structure moves the residual by Sᵀ dΓ G, and G = I under the
reference's excitation. The derivatives here are Sᵀ dΓ, as [parameter, null space, order].
"""

from itertools import combinations

import numpy as np

from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.identification import (
    Subspace,
    cycles_per_sample,
    pair_modes,
    shape_agreement,
)
from estimators.vibration.structure import ModalStructure, Structure

MODEL_FREQUENCY_TOLERANCE = 0.25
# Modes mix noticeably up to this ratio of their frequencies. Below the other, their shapes are
# any two mixtures, and the change of either has no meaning.
CLOSE_MODES, SAME_FREQUENCY = 1.25, 1.001
_SLIGHT_LOSS = 1e-4


def coupling_changes(subspace: Subspace, most: int) -> Complexes:
    """dφ [n, channels, modes] for ΔK_mn = 2 ω_m ω_n in each of the `most` closest pairs of modes.

    Local damage does not only lower frequencies: it mixes close modes, often more visibly. The
    modal masses are unknown without a model, so shapes of equal length are taken as equally heavy.
    """
    cycles = cycles_per_sample(subspace.poles[subspace.structural])
    shapes = subspace.shapes[:, subspace.structural]
    turned = (shapes * np.exp(-0.5j * np.angle(np.sum(shapes**2, axis=0)))).real
    unit = turned / np.linalg.norm(turned, axis=0)
    amplitudes = np.sum(unit * shapes, axis=0)
    close = sorted(
        (cycles[high] / cycles[low], low, high)
        for low, high in combinations(range(len(cycles)), 2)
        if SAME_FREQUENCY < cycles[high] / cycles[low] < CLOSE_MODES
    )[:most]
    changes = np.zeros((len(close), *shapes.shape), dtype=np.complex128)
    for change, (ratio, low, high) in zip(changes, close, strict=True):
        mixing = 2 * ratio / (ratio**2 - 1)
        change[:, high] = mixing * amplitudes[high] * unit[:, low]
        change[:, low] = -mixing * amplitudes[low] * unit[:, high]
    return changes


def pair_with_model(
    subspace: Subspace, structure: Structure | ModalStructure, scale: Floats, rate_hz: float
) -> dict[int, int]:
    """For each structural mode that the model also has, the model mode's index."""
    model = structure.modes()
    seen = model.shapes / scale[:, None]
    # A mode that moves across the sensors has a shape there too, of rounding errors.
    lengths = np.linalg.norm(model.shapes, axis=0)
    agreement = shape_agreement(subspace.shapes[:, subspace.structural], seen)
    agreement *= lengths > 1e-4 * np.quantile(lengths, 0.9)
    found_hz = cycles_per_sample(subspace.poles[subspace.structural]) * rate_hz
    return pair_modes(found_hz, model.omegas / (2 * np.pi), agreement, MODEL_FREQUENCY_TOLERANCE)


def element_changes(
    subspace: Subspace,
    structure: Structure | ModalStructure,
    pairs: dict[int, int],
    scale: Floats,
    losses: Floats,
) -> tuple[Floats, Complexes]:
    """d log ω [elements, losses, modes] and dφ [elements, losses, channels, modes].

    The model gives only these changes; they are applied to the modes as measured.
    """
    measured, model = subspace.shapes[:, subspace.structural], structure.modes()
    shifts = np.zeros((len(structure.elements), len(losses), measured.shape[1]))
    changes = np.zeros((*shifts.shape[:2], *measured.shape), dtype=np.complex128)
    if not pairs:
        return shifts, changes
    ours, twins = list(pairs), list(pairs.values())
    seen = model.shapes[:, twins] / scale[:, None]
    squares = np.sum(seen**2, axis=0)
    amplitudes = np.sum(seen * measured[:, ours], axis=0) / squares
    apart = np.abs(np.log(model.omegas[:, None] / model.omegas[twins]))
    amplitudes *= np.sum(apart < np.log(SAME_FREQUENCY), axis=0) == 1
    for element, name in enumerate(structure.elements):
        for step, weak in enumerate(structure.weakened(name, twins, losses)):
            bent = weak.shapes / scale[:, None]
            least = np.sqrt(squares * np.sum(bent**2, axis=0)) / 2 + 1e-300
            bent = bent * squares / np.maximum(np.sum(seen * bent, axis=0), least)
            shifts[element, step, ours] = np.log(weak.omegas / model.omegas[twins])
            changes[element, step][:, ours] = amplitudes * (bent - seen)
    return shifts, changes


def _derivative(subspace: Subspace, shifts: Floats, shape_changes: Complexes | float) -> Floats:
    """A mode's column of Γ stacks φ λⁱ, so it changes by (dφ + i φ d log λ) λⁱ."""
    modes = subspace.structural
    steps = np.arange(len(subspace.observability) // subspace.channels)[:, None, None]
    poles, shapes = subspace.poles[modes], subspace.shapes[:, modes]
    change = shape_changes + steps * shifts * np.log(poles) * shapes
    columns = (change * poles**steps).reshape(-1, len(modes))
    rows = np.linalg.pinv(subspace.eigenvectors)[modes]
    return np.asarray(2 * (subspace.null_space.T @ columns @ rows).real)


def frequency_derivatives(subspace: Subspace) -> Floats:
    """For a relative change of each structural mode's frequency."""
    return np.array([_derivative(subspace, each, 0.0) for each in np.eye(len(subspace.structural))])


def coupling_derivatives(subspace: Subspace, most: int) -> list[Floats]:
    still = np.zeros(len(subspace.structural))
    return [_derivative(subspace, still, each) for each in coupling_changes(subspace, most)]


def element_derivatives(
    subspace: Subspace, structure: Structure | ModalStructure, pairs: dict[int, int], scale: Floats
) -> Floats:
    """For a relative change of each element's stiffness, through the paired modes."""
    shifts, changes = element_changes(subspace, structure, pairs, scale, np.array([_SLIGHT_LOSS]))
    each = zip(shifts[:, 0], changes[:, 0], strict=True)
    return np.array([-_derivative(subspace, *change) / _SLIGHT_LOSS for change in each])
