"""A figure with its standard error, from independent batches of samples."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.reliability.arrays import Floats

NEGLIGIBLE = 1e-15
"""No model of a structure is good below this, so a smaller probability is stated as this bound."""


@dataclass(frozen=True)
class Estimate:
    """`standard_error` is 0 for a figure that needed no simulation.

    If `is_bound`, no failure was seen: `value` is then an upper limit, at 95 % confidence.
    """

    value: float
    standard_error: float = 0.0
    is_bound: bool = False

    def __str__(self) -> str:
        size = max(abs(self.value), self.standard_error)
        if not 0 < size < math.inf:
            return f"{self.value:g}"
        magnitude = math.floor(math.log10(size))
        exponent = 0 if -2 <= magnitude < 12 else magnitude

        def written(number: float, last_place: int) -> str:
            digits = f"{number / 10.0**exponent:,.{max(exponent - last_place, 0)}f}"
            return f"{digits}e{exponent}" if exponent else digits

        if self.is_bound:
            unit = 10.0 ** (magnitude - 1)
            return f"< {written(math.ceil(self.value / unit - 1e-9) * unit, magnitude - 1)}"
        if self.standard_error <= 1e-9 * size:
            return written(self.value, magnitude - 3)
        place = min(max(math.floor(math.log10(self.standard_error)) - 1, magnitude - 4), exponent)
        error = max(self.standard_error, 10.0**place)
        return f"{written(self.value, place)} ± {written(error, place)}"

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.standard_error * abs(factor), self.is_bound)


def reliability_index(probability: float) -> float:
    """β = −Φ⁻¹(P), kept finite."""
    return float(-special.ndtri(np.clip(probability, 1e-300, 1 - NEGLIGIBLE)))


def mean_of(batches: Floats) -> Estimate:
    """`batches` is [batch]; a single one stands for an exact result."""
    error = batches.std(ddof=1) / np.sqrt(len(batches)) if len(batches) > 1 else 0.0
    return Estimate(float(batches.mean()), float(error))


def ratio_of(numerators: Floats, denominators: Floats) -> Estimate:
    """The ratio of the means of [batch], with its error to first order."""
    scale = max(float(denominators.mean()), 1e-300)
    ratio = float(numerators.mean()) / scale
    return Estimate(ratio, mean_of((numerators - ratio * denominators) / scale).standard_error)


def probability_of(batches: Floats, unseen: float, given: Floats | None = None) -> Estimate:
    """P(A), or P(A | B) from P(A and B) and `given` P(B). If no A was seen, P(A) < `unseen`."""
    given = np.ones(len(batches)) if given is None else given
    found = ratio_of(batches, given)
    if not batches.any():
        return Estimate(unseen / max(float(given.mean()), unseen), is_bound=True)
    if found.value < NEGLIGIBLE:
        return Estimate(NEGLIGIBLE, is_bound=True)
    return Estimate(min(found.value, 1.0), found.standard_error)
