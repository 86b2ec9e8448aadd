"""The reliability of a system, before and after a vibration test (Döhler and Thöns 2016)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from estimators.reliability import calibration
from estimators.reliability.arrays import Floats
from estimators.reliability.calibration import Calibration, calibrate
from estimators.reliability.cut_sets import System, simulate_system
from estimators.reliability.detection import Detection, VibrationTest
from estimators.reliability.estimate import Estimate, mean_of, probability_of
from estimators.reliability.formula import Expression, Formula
from estimators.reliability.runner import BATCHES, Progress, Runner
from estimators.reliability.sampling import unseen_limit
from estimators.reliability.schema import ImpossibleStudy, NonNegative, suggestion
from estimators.reliability.study import Samples, Study

if TYPE_CHECKING:
    from estimators.vibration import Reference

Names = Annotated[list[str], Field(min_length=1)]
Settings = Annotated[list[float], Field(min_length=1, max_length=50)]


@dataclass(frozen=True)
class Assessment:
    """Probabilities of failure at one age. Those that need a test are None without one."""

    year: float
    prior: Estimate
    limit_states: dict[str, Estimate]
    no_indication: Estimate | None
    given_no_indication: Estimate | None
    given_indication: Estimate | None


@dataclass(frozen=True)
class SweepPoint:
    value: float
    assessment: Assessment


@dataclass(frozen=True)
class IndicationCurve:
    """The chance that a window indicates a loss in one element alone, before human error."""

    losses: list[float]
    probabilities: list[float]


@dataclass(frozen=True)
class SystemResult:
    calibrated: Estimate | None
    assessments: list[Assessment]
    sweeps: dict[str, list[SweepPoint]]
    indication: dict[str, IndicationCurve]


class SystemStudy(Study):
    """Limit states in series, or in any `cut_sets`. Formulas may use the age `t`, in years."""

    samples: Samples = 500_000
    limit_states: dict[str, Expression] = Field(min_length=1, max_length=200)
    cut_sets: Annotated[list[Names], Field(min_length=1, max_length=500)] | None = None
    years: list[NonNegative] = Field([0.0], min_length=1, max_length=100)
    commissioned: date | None = None
    calibration: Calibration | None = None
    detection: Detection | None = None
    sweep: dict[str, Settings] = Field(default_factory=dict)

    def run(
        self,
        *,
        reference: "Reference | None" = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> SystemResult:
        """A learned `reference` takes the place of `detection.information`."""
        test = self._test(reference)
        points = sum(map(len, self.sweep.values()))
        stages = self._stages(len(self.years)) + points * self._stages(1)
        with Runner(self.seed, stages, workers, progress) as runner:
            calibrated, assessments = self._assess(self.years, test, runner)
            sweeps = {
                name: [self._sweep_point(name, value, test, runner) for value in values]
                for name, values in self.sweep.items()
            }
        return SystemResult(calibrated, assessments, sweeps, _curves(test) if test else {})

    def _stages(self, years: int) -> int:
        return 2 * years + (calibration.STAGES if self.calibration else 0)

    def _test(self, reference: "Reference | None") -> VibrationTest | None:
        if self.detection and (reference or self.detection.information):
            return VibrationTest(self.detection, reference)
        if reference:
            raise ImpossibleStudy("detection", "required with a reference, to say what it sees")
        return None

    def _systems(self, runner: Runner) -> tuple[Floats | None, list[System]]:
        """The calibrated value [batch], and the system that each batch simulates."""
        cut_sets = self.cut_sets or [[name] for name in self.limit_states]
        system = System(self._model, self.limit_states, cut_sets, {"t": 0.0})
        if not self.calibration:
            return None, [system] * BATCHES
        values = calibrate(system, self.calibration, self.samples, runner)
        return values, [system.given({self.calibration.variable: value}) for value in values]

    def _assess(
        self, years: Sequence[float], test: VibrationTest | None, runner: Runner
    ) -> tuple[Estimate | None, list[Assessment]]:
        values, systems = self._systems(runner)
        assessments = []
        for year in years:
            aged = [system.given({"t": year}) for system in systems]
            [proposal] = runner.each("Finding failures", [partial(aged[0].proposal, test)])
            simulations = [partial(simulate_system, each, test, proposal) for each in aged]
            means = runner.batches("Simulating", simulations, self.samples)
            assessments.append(self._assessment(year, means))
        return None if values is None else mean_of(values), assessments

    def _sweep_point(
        self, name: str, value: float, test: VibrationTest | None, runner: Runner
    ) -> SweepPoint:
        keys = {key: getattr(self, key) for key in self.model_fields_set - {"sweep"}}
        keys["variables"] = {**self.variables, name: value}
        try:
            varied = SystemStudy(**keys)
            return SweepPoint(value, varied._assess(self.years[-1:], test, runner)[1][0])
        except ImpossibleStudy as refusal:
            raise ImpossibleStudy(f"sweep.{name}", f"at {value:g}, {refusal}") from None

    def _assessment(self, year: float, means: Mapping[str, Floats]) -> Assessment:
        probability = partial(probability_of, unseen=unseen_limit(self.samples))
        each = dict(zip(self.limit_states, map(probability, means["limit_states"].T), strict=True))
        if "outcomes" not in means:
            return Assessment(year, probability(means["failure"]), each, None, None, None)
        (quiet, indicated), joint = means["outcomes"].T, means["failure_with"].T
        return Assessment(
            year,
            prior=probability(means["failure"]),
            limit_states=each,
            no_indication=probability(quiet, given=quiet + indicated),
            given_no_indication=probability(joint[0], given=quiet),
            given_indication=probability(joint[1], given=indicated),
        )

    @property
    def _ages(self) -> bool:
        losses = self.detection.losses.values() if self.detection else ()
        return any("t" in self._model.sources(f) for f in (*self.limit_states.values(), *losses))

    def _supplied(self) -> list[str]:
        if self.calibration and (name := self.calibration.variable) in self.variables:
            raise ImpossibleStudy(f"variables.{name}", "remove it, since the calibration sets it")
        return list(self._typical())

    def _typical(self) -> dict[str, float]:
        wanted = self.calibration
        return {"t": self.years[-1]} | (
            {wanted.variable: sum(wanted.between) / 2} if wanted else {}
        )

    def _check(self) -> None:
        if not self._model.random:
            raise ImpossibleStudy("variables", "none is random; give one a distribution")
        for number, cut in enumerate(self.cut_sets or (), 1):
            self._check_limit_states(f"cut_sets[{number}]", cut)
        for name in self.limit_states:
            if self.cut_sets and not any(name in cut for cut in self.cut_sets):
                raise ImpossibleStudy("cut_sets", f"leave out {name}; add it, or remove it")
        if any(early >= late for early, late in pairwise(self.years)):
            raise ImpossibleStudy("years", "must rise from each to the next")
        if self._ages and "years" not in self.model_fields_set:
            raise ImpossibleStudy("years", "required, since a formula uses t; list the ages")
        for name in self.sweep:
            variable = self.variables.get(name)
            if not isinstance(variable, Formula) or variable.names:
                raise ImpossibleStudy(f"sweep.{name}", "must be a plain number among the variables")
        if self.calibration:
            self._check_calibration(self.calibration)

    def _check_limit_states(self, key: str, names: Sequence[str]) -> None:
        for name in sorted(names - self.limit_states.keys()):
            cure = suggestion(name, list(self.limit_states))
            raise ImpossibleStudy(key, f"{name} is no limit state; {cure}")

    def _check_calibration(self, wanted: Calibration) -> None:
        names = list(self.limit_states) if wanted.limit_state is None else [wanted.limit_state]
        self._check_limit_states("calibration.limit_state", names)
        used = frozenset().union(*(self._model.sources(self.limit_states[name]) for name in names))
        if wanted.variable not in used - {"t"}:
            raise ImpossibleStudy("calibration.variable", "the failure does not depend on it")
        known = [*self.variables, "t"]
        for name in sorted(wanted.given.keys() - known):
            problem = f"is no variable; {suggestion(name, known)}"
            raise ImpossibleStudy(f"calibration.given.{name}", problem)


def _curves(test: VibrationTest) -> dict[str, IndicationCurve]:
    """On one scale, which ends where the hardest element to see is all but sure to be seen."""
    elements = np.eye(len(test.detection.losses))[:, :, None]
    trials = np.geomspace(1e-4, 1, 81)
    sure = np.min([test.indication(alone * trials) for alone in elements], axis=0) > 0.995
    losses = np.linspace(0, trials[sure.argmax()] if sure.any() else 1, 61)
    return {
        name: IndicationCurve(losses.tolist(), test.indication(alone * losses).tolist())
        for name, alone in zip(test.detection.losses, elements, strict=True)
    }
