"""The risk that goes with a measured size of damage, and when to maintain (Iwasaki)."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PlainValidator

from estimators.reliability import laws
from estimators.reliability.arrays import Floats, Values
from estimators.reliability.diagnosis import SizeModel
from estimators.reliability.estimate import NEGLIGIBLE
from estimators.reliability.exploration import failure_region
from estimators.reliability.formula import Expression
from estimators.reliability.model import Scope
from estimators.reliability.regression import (
    Regression,
    Training,
    error_by_size,
    fit_regression,
    predictors,
)
from estimators.reliability.runner import Progress, Runner
from estimators.reliability.sampling import Proposal, unseen_limit
from estimators.reliability.schema import ImpossibleStudy, Probability, Table
from estimators.reliability.size_risks import DamageSizeResult, SizeRisks
from estimators.reliability.study import Samples, Study
from estimators.reliability.variables import Quantity, Random

READINGS = ("joint", "given_failure", "pointwise")
_CELLS = 2000


def _measurement(source: object) -> float | list[float]:
    if isinstance(source, list):
        return [_number(each) for each in source]
    return _number(source)


def _number(source: object) -> float:
    if isinstance(source, bool) or not isinstance(source, int | float) or not abs(source) < 1e100:
        raise ValueError("must be a size, or a list of features, in finite numbers")
    return float(source)


class Sensor(Table):
    """The mean and the sd of the sensor's estimate, as formulas of the true `size`."""

    mean: Expression
    sd: Expression


class DamageSizeStudy(Study):
    """Fails if `load` exceeds `strength`, a formula of `size`. Give `sensor` or `training`."""

    samples: Samples = 32_768
    unit: str = Field("", max_length=20)
    size: Random
    strength: Expression
    load: Quantity
    sensor: Sensor | None = None
    training: Training | None = None
    accepted_risk: Probability = 0.03
    estimates: list[Annotated[float | list[float], PlainValidator(_measurement)]] = Field(
        default_factory=list, max_length=100
    )

    def run(self, *, workers: int = 1, progress: Progress | None = None) -> DamageSizeResult:
        risks = self._risks(workers, progress)
        model = risks.model
        strength = np.clip(self._at(model.sizes).evaluate(self.strength), -1e300, 1e300)
        return DamageSizeResult(
            prior=risks.failure(model.prior),
            thresholds={each: risks.threshold(each, self.accepted_risk) for each in READINGS},
            diagnoses=[risks.diagnosis(self._estimate(each)) for each in self.estimates],
            regression=self._regression(),
            by_size=risks.by_size(np.broadcast_to(strength, _CELLS)),
            by_estimate=risks.by_estimate(),
        )

    def _risks(self, workers: int = 1, progress: Progress | None = None) -> SizeRisks:
        law, edges = self._at(0.0).law(self.size), self._edges()
        sizes = (edges[1:] + edges[:-1]) / 2
        mean, sd = self._error(sizes)
        if self._model.random:
            with Runner(self.seed, 2, workers, progress) as runner:
                [proposal] = runner.each("Finding failures", [partial(self._proposal, sizes)])
                simulate = partial(self._simulate, sizes, proposal)
                failures = runner.batches("Simulating", simulate, self.samples)["failure"]
        else:
            failures = np.broadcast_to(self._failure(self._at(sizes)), (1, _CELLS))
        prior = np.asarray(laws.between(law, edges[:-1], edges[1:]))
        # The grid cannot resolve an error narrower than its cells.
        sd = np.maximum(sd, edges[1] - edges[0])
        model = SizeModel(sizes, prior / prior.sum(), mean, sd, failures.mean(axis=0))
        unseen = unseen_limit(self.samples) if self._model.random else NEGLIGIBLE
        return SizeRisks(model, failures, unseen)

    def _at(self, size: Values) -> Scope:
        return self._model.scope(np.zeros(self._model.dimensions)).given({"size": size})

    def _edges(self) -> Floats:
        if self.size.high is None:
            raise ImpossibleStudy("size.high", "required; give the largest size there can be")
        scope = self._at(0.0)
        low = scope.within(self.size.low, 0) if self.size.low else 0.0
        high = scope.within(self.size.high, 1e-100)
        if scope.law(self.size).below(low) > 1e-3:
            raise ImpossibleStudy("size.low", "required, since a size cannot be negative; write 0")
        return np.linspace(low, high, _CELLS + 1, dtype=np.float64)

    def _failure(self, scope: Scope) -> Values:
        return scope.law(self.load).above(scope.evaluate(self.strength))

    def _proposal(self, sizes: Floats, rng: np.random.Generator) -> Proposal:
        def margin(size: float, normals: Floats) -> Floats:
            scope = self._model.scope(normals).given({"size": size})
            load = scope.law(self.load).from_normal(normals[-1])
            return np.asarray(scope.evaluate(self.strength) - load)

        dimensions = self._model.dimensions
        trials = sizes[np.linspace(0, _CELLS**0.5 - 1, 8, dtype=int) ** 2]
        found = [failure_region(partial(margin, size), dimensions + 1, rng) for size in trials]
        # Each size matters alike, since a diagnosis may single out any of them.
        return Proposal.covering([each.leading(dimensions).scaled(1) for each in found], dimensions)

    def _simulate(
        self, sizes: Floats, proposal: Proposal, rng: np.random.Generator, count: int
    ) -> dict[str, Values]:
        normals, weights = proposal.draw(rng, count)
        scope, shares = self._model.scope(normals), weights / weights.sum()
        chances = [
            np.broadcast_to(self._failure(scope.given({"size": some})), (len(some), count)) @ shares
            for some in np.split(sizes[:, None], 50)
        ]
        return {"failure": np.concatenate(chances)}

    def _regression(self) -> Regression | None:
        if self.training is None:
            return None
        sizes = np.array(self.training.sizes)
        weights = self._at(sizes).within(self.training.weight, 0)
        return fit_regression(self.training, np.broadcast_to(weights, len(sizes)))

    def _error(self, sizes: Floats) -> tuple[Floats, Floats]:
        if self.sensor:
            mean = self._at(sizes).within(self.sensor.mean, -1e100)
            sd = self._at(sizes).within(self.sensor.sd, 0)
            return np.broadcast_to(mean, _CELLS), np.broadcast_to(sd, _CELLS)
        regression = self._regression()
        assert self.training is not None
        assert regression is not None
        return error_by_size(np.array(self.training.sizes), np.array(regression.held_out), sizes)

    def _estimate(self, measured: float | list[float]) -> float:
        if not isinstance(measured, list):
            return measured
        regression = self._regression()
        assert self.training is not None
        assert regression is not None
        terms = predictors(np.array([measured]), self.training.normalise)
        return float(terms[0] @ regression.coefficients)

    def _supplied(self) -> tuple[str, ...]:
        return ("size",)

    def _typical(self) -> dict[str, float]:
        return {"size": float(self._edges().mean())}

    def _check(self) -> None:
        if (self.sensor is None) == (self.training is None):
            raise ImpossibleStudy("sensor", "give either this table or training, to learn it from")
        self._forbid(self.size, [*self._model.random, "size"])
        for formula in (self.sensor.mean, self.sensor.sd) if self.sensor else ():
            self._forbid(formula, self._model.random)
        self._forbid(self.training.weight if self.training else None, self._model.random)
        if "size" not in self._model.sources(self.strength) | self._model.sources(self.load):
            raise ImpossibleStudy("strength", "must depend on size, or no estimate would matter")
        width = len(self.training.features[0]) if self.training else None
        for number, measured in enumerate(self.estimates, 1):
            if isinstance(measured, list) and len(measured) != width:
                problem = f"give {width} features" if width else "features need a training table"
                raise ImpossibleStudy(f"estimates[{number}]", problem)
        edges = self._edges()
        sizes = (edges[1:] + edges[:-1]) / 2
        mean, _ = self._error(sizes)
        if mean[-1] <= mean[0]:
            key = "sensor.mean" if self.sensor else "training.features"
            raise ImpossibleStudy(key, "the estimate must rise with the size")
        self._failure(self._at(sizes))


def size_model(study: DamageSizeStudy) -> SizeModel:
    """For live use. At a size where no failure was seen, its probability is the bound."""
    risks = study._risks()
    seen = risks.model.failure
    # A bound must not make a smaller size look worse than those at which failures were seen.
    bound = min(risks.unseen, seen[seen > 0].min(initial=1))
    return replace(risks.model, failure=np.where(seen > 0, seen, bound))
