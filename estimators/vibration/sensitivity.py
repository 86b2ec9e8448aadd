"""The sensitivity J of the residual SᵀHV to modal frequencies and to element stiffnesses.

With H V = Γ G, a change of the structure moves the residual by Sᵀ dΓ G, and G = I under the
reference's excitation. Every function here returns Sᵀ dΓ, as [parameter, null space, order].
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
from estimators.vibration.structure import Structure, natural_modes

MODEL_FREQUENCY_TOLERANCE = 0.25
# Modes mix noticeably up to this ratio of their frequencies.
CLOSE_MODES = 1.25


def _mode_derivative(
    subspace: Subspace, pole: int, log_pole_change: complex, shape_change: Complexes | float = 0.0
) -> Floats:
    """A mode's column of Γ stacks φ λⁱ, so it changes by (dφ + i φ d log λ) λⁱ."""
    steps = np.arange(len(subspace.observability) // subspace.channels)[:, None]
    change = shape_change + steps * log_pole_change * subspace.shapes[:, pole]
    column = (change * subspace.poles[pole] ** steps).ravel()
    row = np.linalg.pinv(subspace.eigenvectors)[pole]
    return np.asarray(2 * np.outer(subspace.null_space.T @ column, row).real)


def frequency_derivatives(subspace: Subspace) -> Floats:
    """For a relative change of each structural mode's frequency."""
    return np.array(
        [
            _mode_derivative(subspace, pole, np.log(subspace.poles[pole]))
            for pole in subspace.structural
        ]
    )


def coupling_derivatives(subspace: Subspace, most: int) -> Floats:
    """For a stiffness change ΔK_mn = 2 ω_m ω_n in each of the `most` closest pairs of modes.

    Local damage does not only lower frequencies: it mixes close modes, often more visibly. The
    modal masses are unknown without a model, so shapes of equal length are taken as equally heavy.
    """
    poles = subspace.structural
    cycles = cycles_per_sample(subspace.poles[poles])
    shapes = subspace.shapes[:, poles]
    turned = (shapes * np.exp(-0.5j * np.angle(np.sum(shapes**2, axis=0)))).real
    unit = turned / np.linalg.norm(turned, axis=0)
    amplitudes = np.sum(unit * shapes, axis=0)
    close = sorted(
        (cycles[high] / cycles[low], low, high)
        for low, high in combinations(range(len(poles)), 2)
        if 1.001 < cycles[high] / cycles[low] < CLOSE_MODES
    )[:most]
    derivatives = np.zeros((len(close), subspace.null_space.shape[1], len(subspace.poles)))
    for derivative, (ratio, low, high) in zip(derivatives, close, strict=True):
        mixing = 2 * ratio / (ratio**2 - 1)
        derivative += _mode_derivative(
            subspace, poles[high], 0, mixing * amplitudes[high] * unit[:, low]
        )
        derivative -= _mode_derivative(
            subspace, poles[low], 0, mixing * amplitudes[low] * unit[:, high]
        )
    return derivatives


def pair_with_model(
    subspace: Subspace, structure: Structure, scale: Floats, rate_hz: float
) -> dict[int, int]:
    """For each structural mode that the model also has, the model mode's index."""
    omegas, shapes = natural_modes(structure.mass, structure.stiffness)
    agreement = shape_agreement(
        subspace.shapes[:, subspace.structural], shapes[list(structure.measured)] / scale[:, None]
    )
    found_hz = cycles_per_sample(subspace.poles[subspace.structural]) * rate_hz
    return pair_modes(found_hz, omegas / (2 * np.pi), agreement, MODEL_FREQUENCY_TOLERANCE)


def element_derivatives(
    subspace: Subspace, structure: Structure, pairs: dict[int, int], scale: Floats
) -> Floats:
    """For a relative change of each element's stiffness K_e, through the paired modes.

    dω_m / ω_m = φ_mᵀ K_e φ_m / 2ω_m²,  dφ_m = Σ_n φ_n · φ_nᵀ K_e φ_m / (ω_m² − ω_n²).
    The model gives only these changes; they are applied to the modes as measured.
    """
    omegas, shapes = natural_modes(structure.mass, structure.stiffness)
    seen = shapes[list(structure.measured)] / scale[:, None]
    derivatives = np.zeros(
        (len(structure.elements), subspace.null_space.shape[1], len(subspace.poles))
    )
    for mode, twin in pairs.items():
        pole = subspace.structural[mode]
        amplitude = seen[:, twin] @ subspace.shapes[:, pole] / (seen[:, twin] @ seen[:, twin])
        gaps = omegas[twin] ** 2 - omegas**2
        # Modes closer than their bandwidth blend, and the first-order change has no meaning.
        bandwidth = 0.1 * structure.damping * omegas[twin] ** 2
        mixing = gaps / (gaps**2 + bandwidth**2)
        for element, stiffness in enumerate(structure.elements.values()):
            coupling = shapes.T @ (stiffness @ shapes[:, twin])
            derivatives[element] += _mode_derivative(
                subspace,
                pole,
                np.log(subspace.poles[pole]) * coupling[twin] / (2 * omegas[twin] ** 2),
                amplitude * (seen @ (coupling * mixing)),
            )
    return derivatives
