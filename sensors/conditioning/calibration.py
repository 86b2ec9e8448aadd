"""From what an instrument reports to what it measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Calibration:
    """value = Σ coefficients[k] · (raw − zero)^k + (per_degree + per_degree_and_raw · raw) · ΔT

    The last term is a vibrating wire's thermal correction, K = (R · M + B) · G.
    """

    coefficients: Sequence[float] = (0.0, 1.0)
    zero: float = 0.0
    per_degree: float = 0.0
    per_degree_and_raw: float = 0.0
    reference_temperature: float = 0.0

    def apply(self, raw: float, temperature: float | None) -> float:
        value = 0.0
        for coefficient in reversed(self.coefficients):
            value = value * (raw - self.zero) + coefficient
        if temperature is None:
            return value
        per_degree = self.per_degree + self.per_degree_and_raw * raw
        return value + per_degree * (temperature - self.reference_temperature)

    def apply_to_many(self, raws: NDArray[np.float64]) -> NDArray[np.float64]:
        """Without a temperature."""
        return np.asarray(np.polyval(self.coefficients[::-1], raws - self.zero))


def fit_temperature(
    values: NDArray[np.float64], temperatures: NDArray[np.float64]
) -> tuple[float, float]:
    """The change of value per degree, and the share of the variation that it explains.

    Fitted on changes between readings, so that steady creep is not taken for a warming season.
    Raises ValueError where the temperature does not vary.
    """
    moved, warmed = np.diff(values), np.diff(temperatures)
    if len(moved) < 10 or not warmed.std() > 0:
        raise ValueError("the fit needs more than ten readings, with a temperature that varies")
    moved, warmed = moved - moved.mean(), warmed - warmed.mean()
    slope = float(moved @ warmed / (warmed @ warmed))
    return slope, slope**2 * float(warmed @ warmed) / (float(moved @ moved) or math.inf)
