"""Damage that grows by a normal increment each year, at an uncertain rate (Qin et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from estimators.reliability.arrays import Floats
from estimators.reliability.schema import ImpossibleStudy, NonNegative, Number, Table


@dataclass(frozen=True)
class Rate:
    """What is known of the mean yearly increment."""

    mean: float
    sd: float


class Deterioration(Table):
    """`observed` increments, as from a like structure, update the rate before the study begins."""

    rate: Number
    rate_sd: NonNegative
    increment_sd: NonNegative
    observed: list[Number] = Field(default_factory=list)

    @model_validator(mode="after")
    def _can_learn(self) -> Self:
        if self.observed and not (self.increment_sd**2):
            raise ImpossibleStudy("increment_sd", "must be more than 0 to weigh what was observed")
        return self

    @property
    def known_rate(self) -> Rate:
        return updated_rate(Rate(self.rate, self.rate_sd), self.increment_sd, self.observed)

    def damage_sd(self, year: int) -> float:
        return float(np.hypot(year * self.known_rate.sd, np.sqrt(year) * self.increment_sd))


def updated_rate(prior: Rate, increment_sd: float, increments: Sequence[float]) -> Rate:
    """After t increments with mean ȳ, where the prior is worth n₀ = (σ_Δ / σ₀)² of them:

        μ = (n₀ μ₀ + t ȳ) / (n₀ + t),    σ = σ_Δ / √(n₀ + t)

    The slides print other formulas, which agree with these only for n₀ = 1.
    """
    if not increments:
        return prior
    learned = len(increments) * prior.sd**2
    trust = learned / (learned + increment_sd**2)
    mean = prior.mean + trust * (float(np.mean(increments)) - prior.mean)
    return Rate(mean, prior.sd * float(np.sqrt(1 - trust)))


@cache
def walk_modes(years: int) -> Floats:
    """A [year, mode] such that A u is a walk of unit normal steps, with the broadest modes first.

    So the few dimensions that sampling treats with care carry nearly all of the variance.
    """
    halves = np.arange(years) + 0.5
    steps = np.cos(np.pi * np.outer(halves, halves) / (years + 0.5)) * np.sqrt(2 / (years + 0.5))
    return np.asarray(np.cumsum(steps, axis=0))
