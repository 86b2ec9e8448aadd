"""A posterior over failure curves, and the times that follow from it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from estimators.failure_time.compiled import Floats
from estimators.failure_time.forecast import LEVELS

_LEVELS = np.array(LEVELS)
_INTERVAL = np.array([0.05, 0.5, 0.95])
_NEGLIGIBLE_LOG_DENSITY = 9.0
# A standard normal, as the binomial of eight tosses.
_STRAYS = np.arange(-4, 5) / np.sqrt(2)
_STRAY_WEIGHTS = np.array([1, 8, 28, 56, 70, 56, 28, 8, 1]) / 256


@dataclass(frozen=True)
class Posterior:
    """Weighted curves dΩ/dt ∝ (t_f − t)^−exponent through the present. Arrays are [curves].

    Attributes:
        weight: Sums to 1.
        remaining: t_f − now.
        value, velocity: Ω and dΩ/dt now.
        exponent: 1 / (α − 1) for Voight's α, so 1 in the published model.
        speed_sd: How far ln speed may stray from each curve.
    """

    weight: Floats
    remaining: Floats
    value: Floats
    velocity: Floats
    exponent: Floats
    speed_sd: float = 0.0

    def remaining_quantiles(self, probability: float) -> Floats:
        """At those of LEVELS that are bounded, if failure comes at all with this probability."""
        levels = _LEVELS[: _LEVELS.searchsorted(probability)] / probability
        return weighted_quantiles(self.remaining, self.weight, levels)

    def cv(self, elapsed: float) -> float:
        """sd(t_f) / mean(t_f), on a clock that started `elapsed` ago."""
        mean = self.weight @ self.remaining
        return float(np.sqrt(self.weight @ (self.remaining - mean) ** 2) / (mean + elapsed))

    def interval_cv(self, elapsed: float) -> float:
        """The same, of a normal with this median and 90 % interval: blind to a faint far tail."""
        low, median, high = weighted_quantiles(self.remaining, self.weight, _INTERVAL)
        return float((high - low) / 3.29 / (median + elapsed))

    def wait_for(self, value: float) -> Floats:
        """[3]: 5 %, 50 % and 95 % points of the time until `value`, or failure if that is sooner.

        With m = exponent − 1 and R remaining, ΔΩ = velocity R ((1 − wait / R)^−m − 1) / m.
        """
        velocity = self.velocity * np.exp(self.speed_sd * _STRAYS)[:, None]
        reach = np.maximum((value - self.value) / (velocity * self.remaining), 0)
        m = np.where(abs(self.exponent - 1) < 1e-9, 1e-9, self.exponent - 1)
        wait = -self.remaining * np.expm1(-np.log1p(np.maximum(m * reach, -1)) / m)
        weight = np.outer(_STRAY_WEIGHTS, self.weight)
        return weighted_quantiles(wait.ravel(), weight.ravel(), _INTERVAL)


def geometric_nodes(low: float, high: float, count: int) -> Floats:
    return low * (high / low) ** _evenly_to_one(count)


@cache
def _evenly_to_one(count: int) -> Floats:
    return np.arange(count) / (count - 1)


def nodes_with_mass(nodes: Floats, log_density: Floats) -> tuple[float, float]:
    """The two nodes beyond which the density is negligible."""
    carrying = np.flatnonzero(~(log_density < log_density.max() - _NEGLIGIBLE_LOG_DENSITY))
    return nodes[max(carrying[0] - 1, 0)], nodes[min(carrying[-1] + 1, len(nodes) - 1)]


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """[levels], with each weight spread evenly to either side of its value."""
    order = values.argsort(kind="stable")
    ordered = weights[order]
    return np.interp(levels, ordered.cumsum() - ordered / 2, values[order])
