"""From a sensor's features to the size of damage, and the error of that (Iwasaki, Eq. 4 and 5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from estimators.reliability.arrays import Floats
from estimators.reliability.formula import ONE, Expression
from estimators.reliability.schema import ImpossibleStudy, NonNegative, Number, Table


class Training(Table):
    """Known `sizes`, each with a row of `features`. `weight` is a formula of `size`."""

    sizes: list[NonNegative] = Field(min_length=10, max_length=2000)
    features: list[list[Number]]
    normalise: bool = True
    weight: Expression = ONE

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if len(self.features) != len(self.sizes):
            problem = f"has {len(self.features)} rows, but there are {len(self.sizes)} sizes"
            raise ImpossibleStudy("features", problem)
        width = len(self.features[0])
        for number, row in enumerate(self.features, 1):
            if not row or len(row) != width:
                raise ImpossibleStudy(f"features[{number}]", "give each row the same features")
        if len(self.sizes) < 2 * (width + 2):
            raise ImpossibleStudy("sizes", f"{width} features need {2 * (width + 2)} cases or more")
        if len(set(self.sizes)) < 3:
            raise ImpossibleStudy("sizes", "need three different values or more")
        return self


@dataclass(frozen=True)
class Regression:
    """`held_out` is the estimate of each training case by a fit to all the others."""

    coefficients: list[float]
    held_out: list[float]


def predictors(features: Floats, normalise: bool) -> Floats:
    """[case, term] from v [case, feature]: 1, then v / Z and Z = |v| (Eq. 4), or else v."""
    if not normalise:
        return np.column_stack([np.ones(len(features)), features])
    length = np.linalg.norm(features, axis=1, keepdims=True)
    return np.column_stack([np.ones(len(features)), features / np.maximum(length, 1e-300), length])


def fit_regression(training: Training, weights: Floats) -> Regression:
    """Weighted least squares of y = β₀ + Σ βᵢ Vᵢ + β Z (Eq. 5), for `weights` [case]."""
    terms = predictors(np.array(training.features), training.normalise)
    sizes, roots = np.array(training.sizes), np.sqrt(weights)
    units = np.maximum(np.abs(terms).max(axis=0), 1e-300)
    solver = np.linalg.pinv(terms / units * roots[:, None], rtol=1e-10) * roots / units[:, None]
    coefficients, leverages = solver @ sizes, np.einsum("ct,tc->c", terms, solver)
    if not weights.any() or leverages.max() > 0.999:
        key = "training.features" if np.ptp(weights) == 0 and weights.any() else "training.weight"
        raise ImpossibleStudy(key, "the fit rests on single cases, so its error cannot be judged")
    held_out = sizes - (sizes - terms @ coefficients) / (1 - leverages)
    return Regression(coefficients.tolist(), held_out.tolist())


def error_by_size(sizes: Floats, estimates: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The mean and sd of the estimate for each true size in `at`, from cases [case].

    The bias is a local line and the variance a local mean. Both stay level beyond the cases.
    """
    width = max(np.ptp(sizes) * 0.3 * len(sizes) ** -0.2, np.diff(np.unique(sizes)).max() / 2)
    errors, inside = estimates - sizes, np.clip(at, sizes.min(), sizes.max())
    smoother = _local_line(sizes, sizes, width)
    # A case pulls the line towards itself, which leaves it less than its share of the variance.
    kept = np.sum((np.eye(len(sizes)) - smoother) ** 2, axis=1)
    nearness = _nearness(sizes, inside, width)
    variance = nearness @ (errors - smoother @ errors) ** 2 / (nearness @ kept)
    return at + _local_line(sizes, inside, width) @ errors, np.sqrt(variance)


def _nearness(sizes: Floats, at: Floats, width: float) -> Floats:
    kernel = np.exp(-(((sizes - at[:, None]) / width) ** 2) / 2)
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))


def _local_line(sizes: Floats, at: Floats, width: float) -> Floats:
    """[at, case]: the weights that give a local straight line's value at each place."""
    nearness = _nearness(sizes, at, width)
    centres = nearness @ sizes
    offsets = sizes - centres[:, None]
    spread = np.sum(nearness * offsets**2, axis=1)
    return np.asarray(nearness * (1 + offsets * ((at - centres) / spread)[:, None]))
