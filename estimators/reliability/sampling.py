"""Importance sampling of standard normal variables, on a randomly shifted lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from estimators.reliability.arrays import Floats

# Richtmyer's lattice steps by the roots of primes. It beats chance only in the first dimensions.
_STRIDES = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1
PLAIN_SHARE = 0.3
"""This share of samples is left where it falls, so no weight exceeds its inverse."""


def standard_normals(rng: np.random.Generator, dimensions: int, count: int) -> Floats:
    """[dimensions, count]. Each sample alone is exactly normal; together they are spread evenly."""
    strides = _STRIDES[:dimensions, None]
    points = strides * np.arange(count) + rng.random(strides.shape)
    folded = np.abs(2 * (points - np.floor(points)) - 1)
    even = special.ndtri(np.clip(folded, 1e-16, 1 - 1e-16))
    return np.vstack([even, rng.standard_normal((dimensions - len(strides), count))])


@dataclass(frozen=True)
class Region:
    """Where an event happens: `centres` [part, dimension], with the `chances` [part] near each."""

    centres: Floats
    chances: Floats

    def leading(self, dimensions: int) -> "Region":
        return Region(self.centres[:, :dimensions], self.chances)

    def scaled(self, total: float) -> "Region":
        """With chances that add up to `total`: the weight it is to have beside other regions."""
        return Region(self.centres, total * self.chances / (self.chances.sum() or 1))


@dataclass(frozen=True)
class Proposal:
    """A mixture of unit normals, the first of them at the origin."""

    centres: Floats  # [part, dimension]
    shares: Floats  # [part]

    @classmethod
    def covering(cls, regions: Sequence[Region], dimensions: int) -> Self:
        """Samples mostly go where the chance is, but each centre gets some."""
        centres = np.vstack([np.zeros((1, dimensions)), *(each.centres for each in regions)])
        if len(centres) == 1:
            return cls(centres, np.ones(1))
        chances = np.concatenate([each.chances for each in regions])
        shares = 0.6 * chances / chances.sum() + 0.4 / len(chances)
        return cls(centres, np.concatenate([[PLAIN_SHARE], (1 - PLAIN_SHARE) * shares]))

    def draw(self, rng: np.random.Generator, count: int, spare: int = 0) -> tuple[Floats, Floats]:
        """Samples [dimensions + spare, count], and weights [count] such that Σ w f(u) ≈ E f.

        w = φ(u) / (count Σₖ shareₖ φ(u − centreₖ)). The `spare` dimensions are not shifted.
        """
        dimensions = self.centres.shape[1]
        counts = np.diff(np.round(np.cumsum(self.shares) * count), prepend=0).astype(int)
        normals = standard_normals(rng, dimensions + spare, count)
        normals[:dimensions] += np.repeat(self.centres.T, counts, axis=1)
        exponents = self.centres @ normals[:dimensions] - (self.centres**2).sum(1)[:, None] / 2
        return normals, 1 / (counts @ np.exp(np.minimum(exponents, 600)))


def unseen_limit(samples: float) -> float:
    """The rule of three, counting only the plain samples: what may hide if none of them failed."""
    return 3 / (PLAIN_SHARE * samples)
