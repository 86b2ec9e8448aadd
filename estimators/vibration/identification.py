"""Subspace identification: the null space S, the model order and the modes.

Future and past are whitened before the singular value decomposition (canonical variate analysis).
The singular values are then correlations, which can be told from chance without a chosen scale.
"""

from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Complexes, Floats

# Poles damped more than this belong to the forces or to the sensors' filters.
MOST_DAMPING = 0.1
# Poles damped less than this belong to machines: no structure rings so long.
LEAST_DAMPING = 5e-4


@dataclass(frozen=True)
class KnownModes:
    cycles: Floats  # [modes], a sample
    damping: Floats  # [modes]
    shapes: Complexes  # [channels, modes]


@dataclass(frozen=True)
class Subspace:
    """A state-space model of `order` states seen through `size` = rows × channels outputs."""

    null_space: Floats  # S [size, size − order]: SᵀH = 0, and Sᵀ·future is white
    instruments: Floats  # V [size, order]: Vᵀ·past is white and holds all it says of the future
    observability: Floats  # Γ = H V [size, order]
    state_map: Floats  # [order, size − channels]: the left inverse of Γ without its last block row
    poles: Complexes  # [order]
    eigenvectors: Complexes  # [order, order]
    structural: list[int]  # one pole of each lightly damped pair, by rising frequency

    @property
    def channels(self) -> int:
        return len(self.observability) - len(self.state_map.T)

    @property
    def shapes(self) -> Complexes:
        """[channels, order]"""
        return self.observability[: self.channels] @ self.eigenvectors

    @property
    def modes(self) -> KnownModes:
        poles, shapes = self.poles[self.structural], self.shapes[:, self.structural]
        return KnownModes(cycles_per_sample(poles), damping_ratios(poles), shapes.copy())


def whitener(covariance: Floats) -> Floats:
    """W with W·covariance·Wᵀ = I, except where the covariance is below the kernel's rounding."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors / np.sqrt(np.maximum(values, 0) + 1e-7 * values[-1])).T)


def split_stack(stack: Floats, channels: int, rows: int) -> tuple[Floats, Floats, Floats]:
    """From the covariance of stacked samples: that of the future, that of the past, and H."""
    past = slice(0, rows * channels)
    future = slice((rows + 1) * channels, (2 * rows + 1) * channels)
    return stack[future, future], stack[past, past], stack[future, past]


def count_states(stack: Floats, channels: int, rows: int, products: int) -> int:
    """How many correlations between future and past are beyond chance."""
    future, past, hankel = split_stack(stack, channels, rows)
    correlations = np.linalg.svd(whitener(future) @ hankel @ whitener(past).T, compute_uv=False)
    # The largest singular value of pure noise is 2·√(size / products); Hankel structure adds to it.
    chance = 3 * np.sqrt(rows * channels / products)
    return int(np.sum(correlations > chance))


def identify(stack: Floats, channels: int, rows: int, order: int) -> Subspace:
    future, past, hankel = split_stack(stack, channels, rows)
    whiten_future, whiten_past = whitener(future), whitener(past)
    left, _, right = np.linalg.svd(whiten_future @ hankel @ whiten_past.T)
    instruments = whiten_past.T @ right[:order].T
    observability = hankel @ instruments
    whiten_upper = whitener(future[:-channels, :-channels])
    state_map = np.linalg.pinv(whiten_upper @ observability[:-channels]) @ whiten_upper
    poles, eigenvectors = np.linalg.eig(state_map @ observability[channels:])
    poles = poles.astype(np.complex128)
    return Subspace(
        null_space=whiten_future.T @ left[:, order:],
        instruments=instruments,
        observability=observability,
        state_map=state_map,
        poles=poles,
        eigenvectors=eigenvectors.astype(np.complex128),
        structural=structural_poles(poles),
    )


def structural_poles(poles: Complexes) -> list[int]:
    upper = np.flatnonzero(poles.imag > 0)
    damping = damping_ratios(poles[upper])
    light = upper[(damping > LEAST_DAMPING) & (damping < MOST_DAMPING)]
    return [int(index) for index in light[np.argsort(cycles_per_sample(poles[light]))]]


def cycles_per_sample(poles: Complexes) -> Floats:
    return np.asarray(np.abs(np.log(poles)) / (2 * np.pi))


def damping_ratios(poles: Complexes) -> Floats:
    return np.asarray(-np.log(poles).real / np.abs(np.log(poles)))


def shape_agreement(first: Complexes | Floats, second: Complexes | Floats) -> Floats:
    """The modal assurance criterion [i, j], 0 to 1, between the columns of two sets of shapes."""
    norms = np.vecdot(first.T, first.T).real[:, None] * np.vecdot(second.T, second.T).real
    return np.asarray(np.abs(first.conj().T @ second) ** 2 / np.maximum(norms, 1e-300))


def pair_modes(
    frequencies: Floats, others: Floats, agreement: Floats, tolerance: float
) -> dict[int, int]:
    """Pair two sets of modes, the most alike first, within a relative frequency `tolerance`."""
    distance = np.abs(np.log(frequencies[:, None] / others[None, :]))
    cost = np.where((distance < tolerance) & (agreement > 0.4), distance + 1 - agreement, np.inf)
    (modes, twins), pairs = np.isfinite(cost).nonzero(), dict[int, int]()
    for _, mode, twin in sorted(
        zip(cost[modes, twins].tolist(), modes.tolist(), twins.tolist(), strict=True)
    ):
        if mode not in pairs and twin not in pairs.values():
            pairs[mode] = twin
    return pairs
