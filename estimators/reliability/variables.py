"""What a study's variables can be: numbers, formulas, random variables and look-up tables."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from estimators.reliability import laws
from estimators.reliability.arrays import Values
from estimators.reliability.formula import Expression, Formula, parse_formula
from estimators.reliability.schema import ImpossibleStudy, Table

_BY_MOMENTS = {"mean", "sd", "cov", "low", "high"}
_PARAMETERS = {
    "normal": _BY_MOMENTS,
    "lognormal": _BY_MOMENTS,
    "gumbel": _BY_MOMENTS,
    "weibull": _BY_MOMENTS | {"location"},
    "exponential": {"mean", "low", "high"},
    "uniform": {"low", "high"},
}


class Random(Table):
    """A random variable. `mean`, and `sd` or `cov`, are its own before `low` and `high` cut it."""

    distribution: Literal["normal", "lognormal", "gumbel", "weibull", "exponential", "uniform"]
    mean: Expression | None = None
    sd: Expression | None = None
    cov: Expression | None = None
    location: Expression | None = None
    low: Expression | None = None
    high: Expression | None = None

    @cached_property
    def parameters(self) -> dict[str, Formula]:
        return {key: value for key, value in self if isinstance(value, Formula)}

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(formula.names for formula in self.parameters.values()))

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        given, allowed = self.parameters.keys(), _PARAMETERS[self.distribution]
        for key in sorted(given - allowed):
            raise ImpossibleStudy(key, f"does not apply to the {self.distribution}; remove it")
        for key in sorted(({"mean"} & allowed or allowed) - given):
            raise ImpossibleStudy(key, "required, but missing")
        if "sd" in allowed and len(given & {"sd", "cov"}) != 1:
            raise ImpossibleStudy("sd", "give either sd, or cov for sd as a share of the mean")
        return self

    def law(self, given: dict[str, Values]) -> laws.Law:
        """For the `given` values of its parameters."""
        for key, value in given.items():
            _require(np.isfinite(value), key, "must be finite")
        low, high = given.get("low", -np.inf), given.get("high", np.inf)
        _require(low < high, "high", "must be more than low")
        if self.distribution == "uniform":
            return laws.Uniform(low, high)
        whole = self._whole(given)
        if not given.keys() & {"low", "high"}:
            return whole
        cut = laws.Truncated(whole, low, high)
        _require(cut.kept > 1e-12, "low" if "low" in given else "high", "cuts off every value")
        return cut

    def _whole(self, given: dict[str, Values]) -> laws.Law:
        mean, location = given["mean"], given.get("location", 0.0)
        if self.distribution not in ("normal", "gumbel"):
            floor = "location" if "location" in given else "0"
            _require(mean > location, "mean", f"must be more than {floor}")
        if self.distribution == "exponential":
            return laws.Weibull(1.0, mean, 0.0)
        key, sd = ("sd", given["sd"]) if "sd" in given else ("cov", given["cov"] * np.abs(mean))
        _require(sd > 0, key, "must give a spread above 0; write a fixed value as a plain number")
        if self.distribution == "normal":
            return laws.Normal(mean, sd)
        if self.distribution == "gumbel":
            return laws.Gumbel.with_moments(mean, sd)
        share = sd / (mean - location)
        _require((share > 1e-6) & (share < 1e3), key, "is out of all proportion to the mean")
        if self.distribution == "lognormal":
            return laws.Lognormal.with_moments(mean, sd)
        return laws.Weibull.with_moments(mean, sd, location)


class Lookup(Table):
    """A function given by points: straight between them, and level beyond the ends."""

    x: list[float] = Field(min_length=2, max_length=10_000)
    y: list[float]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if any(left >= right for left, right in pairwise(self.x)):
            raise ImpossibleStudy("x", "must rise from each value to the next")
        if len(self.y) != len(self.x):
            raise ImpossibleStudy("y", f"has {len(self.y)} values, but x has {len(self.x)}")
        return self


class Correlation(Table):
    """The same coefficient for each pair, between the normal variables that underlie them."""

    between: list[str] = Field(min_length=2)
    coefficient: Expression


def _quantity(source: object) -> Formula | Random:
    if isinstance(source, dict):
        return Random(**source)
    return source if isinstance(source, Random) else parse_formula(source)


def _variable(source: object) -> Formula | Random | Lookup:
    if isinstance(source, dict) and source.keys() & {"x", "y"}:
        return Lookup(**source)
    return source if isinstance(source, Lookup) else _quantity(source)


Quantity = Annotated[Formula | Random, PlainValidator(_quantity)]
Variable = Annotated[Formula | Random | Lookup, PlainValidator(_variable)]


def _require(holds: object, key: str, problem: str) -> None:
    if not np.asarray(holds).all():
        raise ImpossibleStudy(key, problem)
