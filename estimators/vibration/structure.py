"""A linear model of the monitored structure (Döhler and Thöns 2016, Eq. 4 and 5)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np

from estimators.vibration.arrays import Floats

MOST_MODES = 120
# Beyond this many degrees of freedom, only the lowest modes are solved for.
LARGEST_DENSE = 300

# A NumPy array, or one of SciPy's sparse matrices.
Matrix = Any


@dataclass(frozen=True)
class Modes:
    """Rising angular frequencies [n], and shapes [channels, n] of any scale."""

    omegas: Floats
    shapes: Floats


@dataclass(frozen=True, eq=False)
class Structure:
    """`mass` and each element's stiffness are [n, n] in global coordinates, dense or sparse.

    `measured` holds the degree of freedom of each channel, from 0; `damping` is the modal ratio.
    Degrees of freedom may be massless. Raises ValueError, starting with the name of the field, for
    a model that cannot vibrate.
    """

    mass: Matrix
    elements: Mapping[str, Matrix]
    measured: tuple[int, ...]
    damping: float

    def __post_init__(self) -> None:
        size = np.shape(self.mass)[0] if np.ndim(self.mass) else 0
        _check_symmetric("mass", self.mass, size)
        if not _resists(self.mass):
            raise ValueError("mass: must be positive, or zero for some degrees of freedom")
        if not self.elements:
            raise ValueError("elements: there are none; give each element a stiffness matrix")
        for name, stiffness in self.elements.items():
            _check_symmetric(f"elements.{name}.stiffness", stiffness, size)
            if not _resists(stiffness):
                raise ValueError(
                    f"elements.{name}.stiffness: must resist deformation; check its signs"
                )
        if self._solve is None:
            raise ValueError(
                "elements: together they leave the structure free to move; "
                "add its supports, or remove the fixed degrees of freedom"
            )
        if not self.measured or not all(0 <= index < size for index in self.measured):
            raise ValueError(
                f"measured: give each channel a degree of freedom from 0 to {size - 1}"
            )
        if not 0 < self.damping < 1:
            raise ValueError("damping: must be a ratio between 0 and 1; write 2 % as 0.02")

    @cached_property
    def stiffness(self) -> Matrix:
        return reduce(add, (_as_matrix(each) for each in self.elements.values()))

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats] | None:
        return _factorise(self.stiffness, least_pivot=1e-13)

    @cached_property
    def _modes(self) -> tuple[Floats, Floats]:
        mass, size = _as_matrix(self.mass), self.stiffness.shape[0]
        if size <= LARGEST_DENSE:
            omegas, shapes = natural_modes(_dense(mass), _dense(self.stiffness))
        else:
            omegas, shapes = self._lowest_modes(mass)
        return omegas[:MOST_MODES], shapes[:, :MOST_MODES]

    def _lowest_modes(self, mass: Matrix) -> tuple[Floats, Floats]:
        """By subspace iteration, which needs no inverse of the mass."""
        assert self._solve
        shapes = np.random.default_rng(0).standard_normal((mass.shape[0], MOST_MODES + 40))
        for _ in range(8):
            omegas, shapes = self._within(self._solve(mass @ shapes))
        return omegas, shapes

    def _within(self, vectors: Floats) -> tuple[Floats, Floats]:
        basis = _span(vectors)
        reduced = (basis.T @ (_as_matrix(each) @ basis) for each in (self.mass, self.stiffness))
        omegas, shapes = natural_modes(*reduced)
        return omegas, basis @ shapes

    @property
    def channels(self) -> int:
        return len(self.measured)

    def modes(self) -> Modes:
        omegas, shapes = self._modes
        return Modes(omegas, shapes[list(self.measured)])

    def weakened(self, element: str, modes: Sequence[int], losses: Floats) -> list[Modes]:
        """These `modes` after each of the rising `losses` in one element, on their own scale."""
        assert self._solve
        own, (_, shapes) = _as_matrix(self.elements[element]), self._modes
        chosen = shapes[:, list(modes)]
        # The modes alone are too smooth for a local loss. The element's static responses are not.
        static = self._solve(own @ chosen)
        basis = _span(np.hstack([shapes[:, : max(modes) + 10], static, self._solve(own @ static)]))
        mass, whole, lost = (
            basis.T @ (each @ basis) for each in (_as_matrix(self.mass), self.stiffness, own)
        )
        followed, found = basis.T @ chosen, []
        for loss in losses:
            omegas, vectors = natural_modes(mass, whole - loss * lost)
            overlap = followed.T @ mass @ vectors
            twins = np.abs(overlap).argmax(axis=1)
            followed = vectors[:, twins] * np.sign(overlap[np.arange(len(twins)), twins])
            found.append(Modes(omegas[twins], basis[list(self.measured)] @ followed))
        return found


@dataclass(frozen=True, eq=False)
class ModalStructure:
    """A model as finite-element programs report it, without its matrices.

    `shapes` is [modes, channels]. `elements` gives each element's share of each mode's strain
    energy. Raises ValueError, starting with the name of the field.
    """

    frequencies_hz: Sequence[float]
    shapes: Sequence[Sequence[float]]
    elements: Mapping[str, Sequence[float]]

    def __post_init__(self) -> None:
        count = len(self.frequencies_hz)
        if not count or not all(0 < hz < np.inf for hz in self.frequencies_hz):
            raise ValueError("frequencies_hz: give each mode a frequency above zero")
        lengths = {len(shape) for shape in self.shapes}
        if len(self.shapes) != count or len(lengths) != 1 or not np.size(self.shapes):
            raise ValueError(f"shapes: give {count} modes, each with a value for every channel")
        if not np.isfinite(self.shapes).all():
            raise ValueError("shapes: holds nan or inf; write finite numbers")
        if not self.elements:
            raise ValueError("elements: there are none; give each element its energy")
        for name, shares in self.elements.items():
            if len(shares) != count or not all(0 <= share <= 1 for share in shares):
                raise ValueError(
                    f"elements.{name}.energy: give its share, from 0 to 1, of each of the "
                    f"{count} modes' strain energy"
                )
        totals = np.sum(list(self.elements.values()), axis=0)
        if totals.max() > 1.02:
            raise ValueError(
                f"elements: their shares of mode {totals.argmax() + 1} add up to "
                f"{totals.max():.3g}; divide each energy by the mode's total"
            )

    @property
    def channels(self) -> int:
        return len(self.shapes[0])

    def modes(self) -> Modes:
        return Modes(2 * np.pi * np.array(self.frequencies_hz), np.array(self.shapes, float).T)

    def weakened(self, element: str, modes: Sequence[int], losses: Floats) -> list[Modes]:
        """As if the element carried the same forces as before. The shapes' change is unknown."""
        whole, shares = self.modes(), np.array(self.elements[element])[list(modes)]
        omegas, shapes = whole.omegas[list(modes)], whole.shapes[:, list(modes)]
        return [Modes(omegas / np.sqrt(1 + shares * loss / (1 - loss)), shapes) for loss in losses]


def natural_modes(mass: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
    """Rising angular frequencies [mode] and mass-normalised shapes [n, mode] of K φ = ω² M φ.

    Solved for 1 / ω², which is most exact for the lowest modes and is zero where there is no mass.
    """
    scale = 1 / np.sqrt(np.diag(stiffness))
    soften = np.linalg.inv(np.linalg.cholesky(stiffness * np.outer(scale, scale))) * scale
    inverses, vectors = np.linalg.eigh(soften @ mass @ soften.T)
    moving = np.flatnonzero(inverses > 1e-13 * inverses[-1])[::-1]
    omegas = 1 / np.sqrt(inverses[moving])
    return omegas, soften.T @ vectors[:, moving] * omegas


def _span(vectors: Floats) -> Floats:
    lengths = np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)
    basis, strengths, _ = np.linalg.svd(vectors / lengths, full_matrices=False)
    return np.asarray(basis[:, strengths > 1e-11 * strengths[0]])


def _is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "toarray")


def _as_matrix(matrix: Matrix) -> Matrix:
    return matrix.tocsr() if _is_sparse(matrix) else np.asarray(matrix, dtype=np.float64)


def _dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if _is_sparse(matrix) else matrix, dtype=np.float64)


def _factorise(
    matrix: Matrix, least_pivot: float, lift: float = 0.0
) -> Callable[[Floats], Floats] | None:
    """What solves for `matrix` + `lift` · I. None unless that is positive definite."""
    diagonal = matrix.diagonal() + lift
    if diagonal.min() <= 0:
        return None
    if len(diagonal) <= LARGEST_DENSE:
        lifted = _dense(matrix) + lift * np.eye(len(diagonal))
        try:
            pivots = np.diag(np.linalg.cholesky(lifted)) ** 2
        except np.linalg.LinAlgError:
            return None
        return partial(np.linalg.solve, lifted) if np.min(pivots / diagonal) > least_pivot else None
    from scipy import sparse  # only a large model needs it
    from scipy.sparse.linalg import splu

    try:
        factors = splu(
            sparse.csc_array(matrix) + lift * sparse.eye_array(len(diagonal), format="csc"),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None
    pivots = factors.U.diagonal()[factors.perm_c]
    return factors.solve if np.min(pivots / diagonal) > least_pivot else None


def _resists(matrix: Matrix) -> bool:
    """Positive semi-definite, with a margin for matrices that were rounded for printing."""
    matrix = _as_matrix(matrix)
    used = np.flatnonzero(np.asarray(abs(matrix).sum(axis=1)).ravel())
    largest = matrix.diagonal().max()
    return bool(largest > 0 and _factorise(matrix[used][:, used], 0.0, lift=2e-3 * largest))


def _check_symmetric(key: str, matrix: Matrix, size: int) -> None:
    if size == 0 or np.shape(matrix) != (size, size):
        raise ValueError(f"{key}: must be {size} × {size}, a row and a column a degree of freedom")
    matrix = _as_matrix(matrix)
    if not np.isfinite(matrix.data if _is_sparse(matrix) else matrix).all():
        raise ValueError(f"{key}: holds nan or inf; write finite numbers")
    skew = abs(matrix - matrix.T)
    if skew.max() > 1e-6 * abs(matrix).max():
        row, column = divmod(int(skew.argmax()), size)
        raise ValueError(
            f"{key}: must be symmetric, but [{row}][{column}] differs from [{column}][{row}]"
        )
