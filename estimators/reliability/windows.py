"""The probability of failure after any number of vibration windows, each a yes or a no.

Windows are not independent inspections: they share a reference, sensors and a model. So all
that they can reveal is the *rate* at which this installation indicates this structure,

    rate = α + (1 − α) Φ((Φ⁻¹(e) + √ρ E) / √(1 − ρ)),    e = (PoI(D) − α) / (1 − α),

where E is a standard normal error that the windows share, ρ their correlation and α the false
alarm rate. Its mean over E is PoI(D), so the first window gives the update of Döhler and Thöns,
Eq. 10. By human error the installation is blind for good, and its rate is then α.

Damage can come at any time, so the rate is a hidden Markov state that is now and then drawn
afresh from the prior. Old evidence fades, and with no windows the posterior returns to the prior.
"""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from estimators.reliability.ageing import DAY_S, YEAR_S, at_time, prior_at
from estimators.reliability.arrays import Floats, Values
from estimators.reliability.cut_sets import System
from estimators.reliability.detection import Detection, VibrationTest
from estimators.reliability.estimate import Estimate, probability_of, reliability_index
from estimators.reliability.runner import Runner
from estimators.reliability.sampling import Proposal, unseen_limit
from estimators.reliability.schema import ImpossibleStudy
from estimators.reliability.system import SystemStudy

if TYPE_CHECKING:
    from estimators.vibration import Reference

_VISIBILITIES = np.linspace(-7, 7, 141)  # Φ⁻¹(e)
_LEVELS = np.linspace(-4, 4, 33)  # the argument of Φ in the rate
_DOUBT = 0.01  # no state makes a window's outcome surer than 99 %, so no one window decides
# The chance of a change from one window to the next, however soon. With it, one indication after a
# long quiet moves the posterior by 2 % of the prior, and three in a row are believed.
_LEAST_CHANGE = 2e-4


@dataclass(frozen=True, eq=False)
class WindowModel:
    """`evidence` [level] is the likelihood of the windows so far, to any scale; at first, ones."""

    rates: Floats  # [level]
    times: Floats  # [age], in Unix seconds
    indices: Floats  # [age], the prior's reliability index
    levels: Floats  # P(level) [age, level]
    levels_given_failure: Floats  # [age, level]
    memory_s: float

    def updated(self, evidence: Floats, time: float, elapsed_s: float, indication: bool) -> Floats:
        change = max(-np.expm1(-max(elapsed_s, 0) / self.memory_s), _LEAST_CHANGE)
        faded = (1 - change) * evidence / (self._at(self.levels, time) @ evidence) + change
        return np.asarray(faded * (self.rates if indication else 1 - self.rates))

    def prior(self, time: float) -> float:
        return prior_at(self.times, self.indices, time)

    def posterior(self, evidence: Floats, time: float) -> float:
        """P(F | windows) = P(F) P(windows | F) / P(windows)"""
        given_failure = self._at(self.levels_given_failure, time) @ evidence
        return self.prior(time) * float(given_failure / (self._at(self.levels, time) @ evidence))

    def ceiling(self, time: float) -> float:
        """After any number of indications in a row."""
        evidence, highest = np.ones_like(self.rates), 0.0
        for _ in range(300):
            evidence = self.updated(evidence, time, 0.0, indication=True)
            highest = max(highest, self.posterior(evidence, time))
        return highest

    def _at(self, by_age: Floats, time: float) -> Floats:
        return at_time(self.times, by_age, time)


def live_detection(study: SystemStudy) -> Detection:
    """The study's detection table. Refuses a study that lacks what windows need."""
    if study.detection is None:
        raise ImpossibleStudy("detection", "required to run live, to say what the sensor sees")
    if study._ages and study.commissioned is None:
        raise ImpossibleStudy("commissioned", "required to run live, since a formula uses t")
    if study._ages and len(study.years) < 2:
        raise ImpossibleStudy("years", "to run live, list ages that span the time of monitoring")
    return study.detection


def require_failure(priors: list[Estimate]) -> None:
    if all(prior.is_bound for prior in priors):
        raise ImpossibleStudy(
            "limit_states", "no failure was found, so no window could warn of one"
        )


def window_model(study: SystemStudy, reference: "Reference | None", start: float) -> WindowModel:
    """Simulates the study at each of its ages. `start` is the Unix time of age 0."""
    detection = live_detection(study)
    test, years = VibrationTest(detection, reference), study.years if study._ages else [0.0]
    spread = _level_chances(detection)
    priors, levels, levels_given_failure = [], [], []
    with Runner(study.seed, study._stages(len(years))) as runner:
        _, systems = study._systems(runner)
        for year in years:
            aged = [system.given({"t": year}) for system in systems]
            [proposal] = runner.each("Finding failures", [partial(aged[0].proposal, test)])
            simulations = [partial(_simulate, each, test, proposal) for each in aged]
            means = runner.batches("Simulating", simulations, study.samples)
            priors.append(probability_of(means["failing"].sum(1), unseen_limit(study.samples)))
            failing = means["all" if priors[-1].is_bound else "failing"]
            levels.append(means["all"].sum(axis=0) @ spread / means["all"].sum())
            levels_given_failure.append(failing.sum(axis=0) @ spread / failing.sum())
    require_failure(priors)
    rates = test.false_alarm_rate + (1 - test.false_alarm_rate) * special.ndtr(_LEVELS)
    return WindowModel(
        rates=np.clip(rates, _DOUBT, 1 - _DOUBT),
        times=start + YEAR_S * np.array(years),
        indices=np.array([reliability_index(prior.value) for prior in priors]),
        levels=np.array(levels),
        levels_given_failure=np.array(levels_given_failure),
        memory_s=detection.memory_days * DAY_S,
    )


def _level_chances(detection: Detection) -> Floats:
    """P(level | visibility) [visibility, level], over the shared error and the human one."""
    shared = detection.window_correlation
    edges = np.concatenate([[-np.inf], (_LEVELS[1:] + _LEVELS[:-1]) / 2, [np.inf]])
    errors = (edges * np.sqrt(1 - shared) - _VISIBILITIES[:, None]) / np.sqrt(shared)
    chances = detection.human_factor * np.diff(special.ndtr(errors), axis=1)
    chances[:, 0] += 1 - detection.human_factor
    return np.asarray(chances)


def _simulate(
    system: System, test: VibrationTest, proposal: Proposal, rng: np.random.Generator, count: int
) -> dict[str, Values]:
    """P(visibility), and P(visibility and failure)."""
    normals, weights = proposal.draw(rng, count)
    scope, alpha = system.scope(normals), test.false_alarm_rate
    excess = (test.indication(test.losses(scope, count)) - alpha) / (1 - alpha)
    edges = special.ndtr((_VISIBILITIES[1:] + _VISIBILITIES[:-1]) / 2)
    bins, (fails, _) = np.searchsorted(edges, excess), system.failures(scope, count)
    return {
        "all": np.bincount(bins, weights, len(_VISIBILITIES)).astype(np.float64),
        "failing": np.bincount(bins, weights * fails, len(_VISIBILITIES)).astype(np.float64),
    }
