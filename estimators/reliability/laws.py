"""Probability distributions, each exact far into both of its tails."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol, Self

import numpy as np
from scipy import special

from estimators.reliability.arrays import Values


class Law(Protocol):
    def from_normal(self, normal: Values) -> Values:
        """x such that F(x) = Φ(normal)."""

    def below(self, x: Values) -> Values:
        """P(X ≤ x)"""

    def above(self, x: Values) -> Values:
        """P(X > x), without the rounding of 1 − F."""


@dataclass(frozen=True)
class Fixed:
    value: Values

    def from_normal(self, normal: Values) -> Values:
        return self.value + 0 * normal

    def below(self, x: Values) -> Values:
        return np.greater_equal(x, self.value).astype(np.float64)

    def above(self, x: Values) -> Values:
        return 1 - self.below(x)


@dataclass(frozen=True)
class Normal:
    mean: Values
    sd: Values

    def from_normal(self, normal: Values) -> Values:
        return self.mean + self.sd * normal

    def below(self, x: Values) -> Values:
        return np.asarray(special.ndtr((x - self.mean) / self.sd))

    def above(self, x: Values) -> Values:
        return np.asarray(special.ndtr((self.mean - x) / self.sd))


@dataclass(frozen=True)
class Lognormal:
    logarithm: Normal

    @classmethod
    def with_moments(cls, mean: Values, sd: Values) -> Self:
        variance = np.log1p((sd / mean) ** 2)
        return cls(Normal(np.log(mean) - variance / 2, np.sqrt(variance)))

    def from_normal(self, normal: Values) -> Values:
        return np.exp(self.logarithm.from_normal(normal))

    def below(self, x: Values) -> Values:
        return self.logarithm.below(np.log(np.maximum(x, 1e-320)))

    def above(self, x: Values) -> Values:
        return self.logarithm.above(np.log(np.maximum(x, 1e-320)))


@dataclass(frozen=True)
class Gumbel:
    """Of maxima: F(x) = exp(−exp(−(x − mode) / scale))."""

    mode: Values
    scale: Values

    @classmethod
    def with_moments(cls, mean: Values, sd: Values) -> Self:
        scale = sd * np.sqrt(6) / np.pi
        return cls(mean - np.euler_gamma * scale, scale)

    def from_normal(self, normal: Values) -> Values:
        return np.asarray(self.mode - self.scale * np.log(-special.log_ndtr(normal)))

    def below(self, x: Values) -> Values:
        return np.exp(self._log_below(x))

    def above(self, x: Values) -> Values:
        return -np.expm1(self._log_below(x))

    def _log_below(self, x: Values) -> Values:
        return -np.exp(np.minimum((self.mode - x) / self.scale, 700))


@dataclass(frozen=True)
class Weibull:
    """Of minima: F(x) = 1 − exp(−((x − location) / scale)^shape). Shape 1 is the exponential."""

    shape: Values
    scale: Values
    location: Values

    @classmethod
    def with_moments(cls, mean: Values, sd: Values, location: Values) -> Self:
        cov = sd / (mean - location)
        shape = _weibull_shape(cov) if np.ndim(cov) else _one_weibull_shape(float(cov))
        return cls(shape, (mean - location) / special.gamma(1 + 1 / shape), location)

    def from_normal(self, normal: Values) -> Values:
        hazard = -special.log_ndtr(-normal)
        return np.asarray(self.location + self.scale * hazard ** (1 / self.shape))

    def below(self, x: Values) -> Values:
        return -np.expm1(-self._hazard(x))

    def above(self, x: Values) -> Values:
        return np.exp(-self._hazard(x))

    def _hazard(self, x: Values) -> Values:
        with np.errstate(over="ignore"):
            return np.power(np.maximum(x - self.location, 0) / self.scale, self.shape)


@dataclass(frozen=True)
class Uniform:
    low: Values
    high: Values

    def from_normal(self, normal: Values) -> Values:
        return np.asarray(self.low + (self.high - self.low) * special.ndtr(normal))

    def below(self, x: Values) -> Values:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def above(self, x: Values) -> Values:
        return np.clip((self.high - x) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class Truncated:
    """`whole`, given that it lies between `low` and `high`."""

    whole: Law
    low: Values
    high: Values

    @property
    def kept(self) -> Values:
        return between(self.whole, self.low, self.high)

    def from_normal(self, normal: Values) -> Values:
        below = self.whole.below(self.low) + self.kept * special.ndtr(normal)
        above = self.whole.above(self.high) + self.kept * special.ndtr(-normal)
        inner = np.sign(above - below) * special.ndtri(np.minimum(below, above))
        return np.clip(self.whole.from_normal(inner), self.low, self.high)

    def below(self, x: Values) -> Values:
        return between(self.whole, self.low, np.clip(x, self.low, self.high)) / self.kept

    def above(self, x: Values) -> Values:
        return between(self.whole, np.clip(x, self.low, self.high), self.high) / self.kept


def between(law: Law, low: Values, high: Values) -> Values:
    """P(low < X ≤ high), from whichever tail keeps the digits."""
    start = law.below(low)
    return np.where(start < 0.5, law.below(high) - start, law.above(low) - law.above(high))


def _weibull_shape(cov: Values) -> Values:
    """Solves Γ(1 + 2/k) / Γ(1 + 1/k)² = 1 + cov² by Newton's method on logarithms."""
    wanted, power = np.log(np.log1p(cov**2)), np.sqrt(np.log1p(cov**2)) * 0.78
    for _ in range(6):
        spread = special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power)
        slope = 2 * power * (special.digamma(1 + 2 * power) - special.digamma(1 + power)) / spread
        power = power * np.exp((wanted - np.log(spread)) / slope)
    return np.asarray(1 / power)


_one_weibull_shape = lru_cache(maxsize=256)(_weibull_shape)
