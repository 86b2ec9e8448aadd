"""What all four kinds of study have in common."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from estimators.reliability.arrays import Values
from estimators.reliability.formula import Formula
from estimators.reliability.model import Model
from estimators.reliability.schema import ImpossibleStudy, Table
from estimators.reliability.variables import Correlation, Random, Variable

Samples = Annotated[int, Field(ge=4096, le=10**9)]
DiscountRate = Annotated[float, Field(ge=0, lt=1)]


class Study(Table):
    title: str = Field("", max_length=200)
    seed: int = Field(0, ge=0)
    variables: dict[str, Variable] = Field(default_factory=dict, max_length=500)
    correlations: list[Correlation] = Field(default_factory=list)

    @cached_property
    def _model(self) -> Model:
        return Model(self.variables, self.correlations, self._supplied(), dict(_parts("", self)))

    def _supplied(self) -> Collection[str]:
        """The names that this kind of study gives its formulas."""
        raise NotImplementedError

    def _typical(self) -> Mapping[str, float]:
        """A value for each supplied name, with which to try the formulas out."""
        raise NotImplementedError

    def _check(self) -> None:
        """Refuse what is wrong with the keys taken together."""
        raise NotImplementedError

    def _forbid(self, part: Formula | Random | None, names: Collection[str]) -> None:
        if part is not None and (used := self._model.sources(part) & set(names)):
            raise ImpossibleStudy(self._model.key_of(part), f"cannot depend on {min(used)}")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        scope = self._model.scope(np.zeros(self._model.dimensions))
        self._check()
        medians = scope.given(self._typical())
        for _, part in _parts("", self):
            medians.law(part)
        return self


def present_value(discount_rate: float, years: Values) -> Values:
    """Of one unit paid after `years`: 1 / (1 + r)^t."""
    return np.power(1 + discount_rate, -years)


def _parts(key: str, value: object) -> Iterator[tuple[str, Formula | Random]]:
    if isinstance(value, Formula | Random):
        yield key, value
    if isinstance(value, Table):
        value = {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _parts(f"{key}.{name}" if key else name, inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _parts(f"{key}[{number}]", inner)
