"""A study's variables as a function of independent standard normal ones."""

from collections.abc import Collection, Mapping, Sequence
from itertools import permutations
from typing import Self

import numpy as np

from estimators.reliability import laws
from estimators.reliability.arrays import Floats, Values
from estimators.reliability.formula import DEEPEST, FUNCTIONS, NAME, Formula
from estimators.reliability.schema import ImpossibleStudy, suggestion
from estimators.reliability.variables import Correlation, Lookup, Random, Variable


class Model:
    """Checks how the variables refer to each other, and gives their values for samples.

    `supplied` are the names whose values the study provides, such as its time. `parts` holds each
    formula and random variable by its key, so that a refusal can name it.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        correlations: Sequence[Correlation],
        supplied: Collection[str],
        parts: Mapping[str, Formula | Random],
    ) -> None:
        self.variables, self.supplied, self._parts = variables, frozenset(supplied), parts
        self.random = [name for name, each in variables.items() if isinstance(each, Random)]
        self._correlations = correlations
        self._sources: dict[str, frozenset[str]] = {name: frozenset({name}) for name in supplied}
        self._joint_sources: dict[frozenset[str], frozenset[str]] = {}
        for name in variables:
            if not NAME.fullmatch(name):
                raise ImpossibleStudy(f"variables.{name}", "name it with letters, digits and _")
            if name in {*supplied, *FUNCTIONS, "pi"}:
                raise ImpossibleStudy(f"variables.{name}", "this name is taken; choose another")
        for key, part in parts.items():
            if isinstance(part, Formula):
                self._check_names(key, part)
        for name in variables:
            self._trace(name, ())
        self._check_correlations()

    @property
    def dimensions(self) -> int:
        return len(self.random)

    def sources(self, part: str | Formula | Random) -> frozenset[str]:
        """Every name that a variable, a formula or a random quantity depends on."""
        if isinstance(part, str):
            return self._sources[part]
        if part.names not in self._joint_sources:
            each = (self._sources[name] for name in part.names)
            self._joint_sources[part.names] = frozenset().union(*each)
        return self._joint_sources[part.names]

    def key_of(self, part: Formula | Random) -> str:
        return next(key for key, each in self._parts.items() if each is part)

    def scope(self, normals: Floats) -> "Scope":
        """The values for independent standard `normals` [dimensions or more, ...]."""
        own = normals[: self.dimensions]
        if self._correlations:
            own = np.tensordot(self._correlation_root(), own, axes=1)
        return Scope(self, dict(zip(self.random, own, strict=True)), {})

    def _check_names(self, key: str, formula: Formula) -> None:
        tables = {name for name, each in self.variables.items() if isinstance(each, Lookup)}
        values = self.variables.keys() - tables | self.supplied
        for name in sorted(formula.names - values):
            if name in tables or name in FUNCTIONS:
                raise ImpossibleStudy(key, f"{name} is a function; write {name}(...)")
            raise ImpossibleStudy(key, f"{name} is no variable; {suggestion(name, sorted(values))}")
        for name in sorted(formula.tables - tables):
            cure = suggestion(name, sorted({*tables, *FUNCTIONS}))
            raise ImpossibleStudy(key, f"{name} is no function or table; {cure}")

    def _trace(self, name: str, path: tuple[str, ...]) -> frozenset[str]:
        if name in path:
            circle = " → ".join([*path[path.index(name) :], name])
            raise ImpossibleStudy(f"variables.{name}", f"depends on itself: {circle}")
        if name not in self._sources:
            variable = self.variables[name]
            used = () if isinstance(variable, Lookup) else sorted(variable.names)
            if len(path) > DEEPEST:
                raise ImpossibleStudy(f"variables.{path[0]}", "rests on too long a chain")
            traced = (self._trace(each, (*path, name)) for each in used)
            self._sources[name] = frozenset({name}).union(*traced)
        return self._sources[name]

    def _check_correlations(self) -> None:
        paired: set[tuple[str, str]] = set()
        for number, correlation in enumerate(self._correlations, 1):
            key = f"correlations[{number}]"
            for name in sorted(set(correlation.between) - set(self.random)):
                problem = f"{name} is no random variable; {suggestion(name, self.random)}"
                raise ImpossibleStudy(f"{key}.between", problem)
            for pair in permutations(correlation.between, 2):
                if pair in paired or pair[0] == pair[1]:
                    raise ImpossibleStudy(f"{key}.between", f"repeats {' and '.join(pair)}")
                paired.add(pair)
            if self.sources(correlation.coefficient) & {*self.random, *self.supplied}:
                raise ImpossibleStudy(f"{key}.coefficient", "must depend on fixed numbers alone")

    def _correlation_root(self) -> Floats:
        """A with A Aᵀ the correlation matrix. Unlike Cholesky's, it allows a coefficient of 1."""
        matrix, constants = np.eye(self.dimensions), Scope(self, {}, {})
        for correlation in self._correlations:
            coefficient = constants.evaluate(correlation.coefficient)
            if not np.abs(coefficient) <= 1:
                raise ImpossibleStudy(self.key_of(correlation.coefficient), "must be from -1 to 1")
            members = [self.random.index(name) for name in correlation.between]
            matrix[np.ix_(members, members)] = coefficient
        np.fill_diagonal(matrix, 1)
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -1e-9:
            raise ImpossibleStudy("correlations", "contradict each other; no variables have them")
        return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


class Scope:
    """The values of the variables for some samples, each computed when it is first needed."""

    def __init__(
        self,
        model: Model,
        normals: Mapping[str, Floats],
        given: Mapping[str, Values],
        outer: Self | None = None,
    ) -> None:
        self._model, self._normals, self._outer = model, normals, outer
        self._given, self._values = frozenset(given), dict(given)
        # By the identity of a formula or random variable, which the model keeps alive.
        self._checked: dict[int, Values] = {}
        self._laws: dict[int, laws.Law] = {}

    def given(self, values: Mapping[str, Values]) -> "Scope":
        """The same samples with some names set. What does not depend on them is not recomputed."""
        return Scope(self._model, self._normals, values, self)

    def __getitem__(self, name: str) -> Values:
        if name not in self._values:
            if self._outer and self._given.isdisjoint(self._model.sources(name)):
                return self._outer[name]
            self._values[name] = self._compute(name)
        return self._values[name]

    def look_up(self, table: str, at: Values) -> Values:
        points = self._model.variables[table]
        assert isinstance(points, Lookup)
        return np.interp(at, points.x, points.y)

    def evaluate(self, formula: Formula) -> Values:
        value = formula.evaluate(self)
        if np.isnan(value).any():
            raise ImpossibleStudy(
                self._model.key_of(formula),
                "has no value for some samples, as with 0 / 0 or the root of a negative number; "
                "bound its variables with low, high, min or max",
            )
        return value

    def within(self, formula: Formula, low: float, high: float = 1e100) -> Values:
        """The value of a formula that makes sense only from `low` to `high`."""
        if self._outer and self._given.isdisjoint(self._model.sources(formula)):
            return self._outer.within(formula, low, high)
        if id(formula) not in self._checked:
            value = self.evaluate(formula)
            for extreme in (np.min(value), np.max(value)):
                if not low <= extreme <= high:
                    span = f"from {low:g} to {high:g}" if high < 1e100 else f"{low:g} or more"
                    span = span if extreme < 1e100 else "finite"
                    problem = f"must be {span}, but reaches {extreme:g}; bound it with min or max"
                    raise ImpossibleStudy(self._model.key_of(formula), problem)
            self._checked[id(formula)] = value
        return self._checked[id(formula)]

    def law(self, quantity: Formula | Random) -> laws.Law:
        if isinstance(quantity, Formula):
            return laws.Fixed(self.evaluate(quantity))
        if self._outer and self._given.isdisjoint(self._model.sources(quantity)):
            return self._outer.law(quantity)
        if id(quantity) not in self._laws:
            given = {key: self.evaluate(formula) for key, formula in quantity.parameters.items()}
            try:
                self._laws[id(quantity)] = quantity.law(given)
            except ImpossibleStudy as refusal:
                key = f"{self._model.key_of(quantity)}.{refusal.key}"
                raise ImpossibleStudy(key, refusal.problem) from None
        return self._laws[id(quantity)]

    def _compute(self, name: str) -> Values:
        scope: Scope | None = self
        while scope:
            if name in scope._given:
                return scope._values[name]
            scope = scope._outer
        variable = self._model.variables[name]
        if isinstance(variable, Random):
            return self.law(variable).from_normal(self._normals[name])
        assert isinstance(variable, Formula)
        return self.evaluate(variable)
