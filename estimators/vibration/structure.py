"""A linear model of the monitored structure (Döhler and Thöns 2016, Eq. 4 and 5)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Floats


@dataclass(frozen=True, eq=False)
class Structure:
    """`mass` and each element's stiffness are [n, n] in global coordinates.

    `measured` holds the degree of freedom of each channel, from 0; `damping` is the modal ratio.
    Raises ValueError, starting with the name of the field, for a model that cannot vibrate.
    """

    mass: Floats
    elements: Mapping[str, Floats]
    measured: tuple[int, ...]
    damping: float

    def __post_init__(self) -> None:
        size = len(self.mass)
        _check_symmetric("mass", self.mass, size)
        if np.linalg.eigvalsh(self.mass)[0] <= 0:
            raise ValueError("mass: must be positive definite; give each degree of freedom a mass")
        if not self.elements:
            raise ValueError("elements: there are none; give each element a stiffness matrix")
        for name, stiffness in self.elements.items():
            _check_symmetric(f"elements.{name}.stiffness", stiffness, size)
            values = np.linalg.eigvalsh(stiffness)
            # The margin lets through matrices that were rounded for printing.
            if values[-1] <= 0 or values[0] < -1e-3 * values[-1]:
                raise ValueError(
                    f"elements.{name}.stiffness: must resist deformation; check its signs"
                )
        values = np.linalg.eigvalsh(self.stiffness)
        if values[0] <= 1e-14 * values[-1]:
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

    @property
    def stiffness(self) -> Floats:
        return sum(self.elements.values(), np.zeros(np.shape(self.mass)))


def natural_modes(mass: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
    """Rising angular frequencies [n] and mass-normalised shapes [n, mode] of K φ = ω² M φ."""
    unweigh = np.linalg.inv(np.linalg.cholesky(mass))
    squares, vectors = np.linalg.eigh(unweigh @ stiffness @ unweigh.T)
    return np.sqrt(np.abs(squares)), unweigh.T @ vectors


def _check_symmetric(key: str, matrix: Floats, size: int) -> None:
    if size == 0 or np.shape(matrix) != (size, size):
        raise ValueError(f"{key}: must be {size} × {size}, a row and a column a degree of freedom")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{key}: holds nan or inf; write finite numbers")
    skew = np.abs(matrix - np.transpose(matrix))
    if skew.max() > 1e-6 * np.abs(matrix).max():
        row, column = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(
            f"{key}: must be symmetric, but [{row}][{column}] differs from [{column}][{row}]"
        )
