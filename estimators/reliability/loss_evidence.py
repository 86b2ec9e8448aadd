"""The probability of failure given the *size* of the loss that vibration windows measure.

    P(F | y) = P(F) · E[p(y | D) | F] / E[p(y | D)]

y is the change of the modes, and D the losses of stiffness. Both means are sums over samples of D,
drawn once and merged into cells. Given D, y is normal about the change that D causes, with the
error of the windows, of the reference and of the model. By human error y may have nothing to do
with the structure, and the prior then stands. Taking such an installation to show no change, as
the yes-or-no update does, would make a small loss look safer than none.
"""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from estimators.reliability.ageing import DAY_S, YEAR_S, at_time, prior_at
from estimators.reliability.arrays import Flags, Floats
from estimators.reliability.cut_sets import System
from estimators.reliability.detection import Detection, VibrationTest
from estimators.reliability.estimate import probability_of, reliability_index
from estimators.reliability.runner import Runner
from estimators.reliability.runs import Measured
from estimators.reliability.sampling import Proposal, unseen_limit
from estimators.reliability.system import SystemStudy
from estimators.reliability.windows import live_detection, require_failure

if TYPE_CHECKING:
    from estimators.vibration import Reference

MOST_CELLS = 4000
# The losses that the simulation aims at, however unlikely the study thinks them.
_AIMED_AT = (0.04, 0.12, 0.25, 0.45, 0.8)
# The finest cell is this share of a loss plus `_SMALL`.
_FINEST, _SMALL = 0.01, 0.02
# Beyond this chance, the study's losses do not explain a change.
_SURPRISE = 1e-3
# The likelihood is blurred by each of these losses in turn, until it covers so many cells.
_BLURS, _FEWEST_CELLS = (0.0, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064), 6.0


class _Cells(NamedTuple):
    losses: Floats  # [element, cell]
    chances: Floats  # [age, cell]


@dataclass(frozen=True, eq=False)
class LossModel:
    elements: list[str]  # empty for one loss everywhere
    times: Floats  # [age], in Unix seconds
    indices: Floats  # [age], the prior's reliability index
    losses: Floats  # [element, cell]
    chances: Floats  # P(cell) [age, cell]
    failing_losses: Floats
    failing_chances: Floats  # P(cell | F)
    human_factor: float
    correlation: float
    memory_s: float

    def prior(self, time: float) -> float:
        return prior_at(self.times, self.indices, time)


class LossLikelihood:
    """A study's cells, as one reference would measure them."""

    def __init__(self, model: LossModel, reference: "Reference") -> None:
        self._model, self._reference = model, reference
        self._signatures = reference._fit.signatures
        self._places: list[int | None] = [*map(reference.elements.index, model.elements)]
        self._places = self._places or [None]
        self._expected = [self._change(each) for each in (model.losses, model.failing_losses)]
        slopes = self._change(0.01 * np.eye(len(self._places))) / 0.01
        self._of_unit_loss = slopes.T @ slopes

    def _change(self, losses: Floats) -> Floats:
        """[n, k] for losses [element, n]."""
        return np.asarray(np.sum(list(map(self._signatures.of, self._places, losses)), axis=0))

    def posterior(self, seen: Measured, time: float) -> float:
        model, change = self._model, np.array(seen.change)
        alone = model.correlation + (1 - model.correlation) / seen.windows
        covariance = alone * np.array(seen.own) + seen.shared + self._signatures.error(change)
        chances = [
            at_time(model.times, each, time) for each in (model.chances, model.failing_chances)
        ]
        for blur in _BLURS:
            whiten = np.linalg.inv(np.linalg.cholesky(covariance + blur**2 * self._of_unit_loss))
            white = whiten @ change
            misfits = [self._signatures.misfits(white, each @ whiten.T) for each in self._expected]
            terms = [np.log(c + 1e-300) - m / 2 for c, m in zip(chances, misfits, strict=True)]
            # With many elements the cells lie far apart, and one must not decide alone.
            if len(self._places) == 1 or min(map(_effective_count, terms)) >= _FEWEST_CELLS:
                break
        whole, failing = map(np.logaddexp.reduce, terms)
        ratio, limit = failing - whole, special.chdtri(len(change), _SURPRISE)
        if min(misfits[0].min(), white @ white) > limit + 10:
            # None of the study's losses explains it. All that is known is that damage shows.
            ratio = max(ratio, 0.0, self._given_any_sign(chances, limit))
        prior = model.prior(time)
        trusted = float(np.exp(min(np.log(max(prior, 1e-300)) + ratio, 0.0)))
        return float(model.human_factor * trusted + (1 - model.human_factor) * prior)

    def _given_any_sign(self, chances: list[Floats], limit: float) -> float:
        """log P(a loss large enough to see | F) − log P(such a loss)."""
        usual = self._as_seen(np.zeros(len(self._of_unit_loss)))
        whiten = np.linalg.inv(np.linalg.cholesky(np.add(usual.own, usual.shared)))
        whole, failing = (
            float(chance @ (np.sum((each @ whiten.T) ** 2, axis=1) > limit))
            for chance, each in zip(chances, self._expected, strict=True)
        )
        return float(np.log(failing / whole)) if whole and failing else 0.0

    def _as_seen(self, change: Floats) -> Measured:
        """By a long run of usual windows."""
        # Imported here so that a study with no reference does not wait for Numba.
        from estimators.vibration.indication import expected_departure

        seen = expected_departure(self._reference, change)
        return Measured(0, seen.change.tolist(), seen.own.tolist(), seen.shared.tolist(), 12)

    def ceiling(self, time: float) -> float:
        """Over losses in each element and in all, as the reference would see them."""
        count, highest = len(self._places), 0.0
        for pattern in np.unique(np.vstack([np.eye(count), np.ones(count)]), axis=0):
            for change in self._change(np.outer(pattern, (0.02, *_AIMED_AT))):
                highest = max(highest, self.posterior(self._as_seen(change), time))
        return highest


def _effective_count(logarithms: Floats) -> float:
    weights = np.exp(logarithms - logarithms.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def loss_model(study: SystemStudy, reference: "Reference", start: float) -> LossModel:
    """Simulates the study at each of its ages. `start` is the Unix time of age 0."""
    detection = live_detection(study)
    test, years = VibrationTest(detection, reference), study.years if study._ages else [0.0]
    priors, whole, failing = [], [], []
    with Runner(study.seed, study._stages(len(years))) as runner:
        _, systems = study._systems(runner)
        for year in years:
            aged = [system.given({"t": year}) for system in systems]
            [proposal] = runner.each(
                "Finding failures", [partial(aged[0].loss_proposal, test, _AIMED_AT)]
            )
            count = max(min(study.samples, 400_000 // len(years)) // len(aged), 256)
            draws = runner.each(
                "Simulating", [partial(_simulate, each, test, proposal, count) for each in aged]
            )
            priors.append(
                probability_of(
                    np.array([w @ f for _, w, f in draws]), unseen_limit(count * len(aged))
                )
            )
            losses, weights, fails = (
                np.concatenate(each, axis=-1) for each in zip(*draws, strict=True)
            )
            whole.append((losses, weights))
            failing.append(whole[-1] if priors[-1].is_bound else (losses[:, fails], weights[fails]))
    require_failure(priors)
    return _model(
        detection,
        start + YEAR_S * np.array(years),
        [p.value for p in priors],
        _merge(whole),
        _merge(failing),
    )


def _model(
    detection: Detection, times: Floats, priors: list[float], whole: _Cells, failing: _Cells
) -> LossModel:
    return LossModel(
        list(detection.loss) if isinstance(detection.loss, dict) else [],
        times,
        np.array([reliability_index(prior) for prior in priors]),
        *whole,
        *failing,
        detection.human_factor,
        detection.window_correlation,
        detection.memory_days * DAY_S,
    )


def _simulate(
    system: System, test: VibrationTest, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Flags]:
    normals, weights = proposal.draw(rng, count)
    scope = system.scope(normals)
    return test.losses(scope, count), weights, system.failures(scope, count)[0]


def _merge(by_age: list[tuple[Floats, Floats]]) -> _Cells:
    """Samples into cells that grow with the loss, made coarser until they are few enough."""
    losses = np.concatenate([each for each, _ in by_age], axis=1)
    weights = np.concatenate([each / each.sum() for _, each in by_age]) + 1e-300
    ages = np.repeat(np.arange(len(by_age)), [len(each) for _, each in by_age])
    stretched, size = np.arcsinh(losses / _SMALL), _FINEST
    mixer = np.random.default_rng(0).integers(1, 2**62, len(losses))
    while True:
        keys, cell = np.unique(
            mixer @ np.trunc(stretched / size).astype(np.int64), return_inverse=True
        )
        if len(keys) <= MOST_CELLS:
            break
        size *= 1.3
    means = [np.bincount(cell, weights * each) / np.bincount(cell, weights) for each in losses]
    chances = [np.bincount(cell, weights * (ages == age)) for age in range(len(by_age))]
    return _Cells(np.round(means, 5), np.array(chances))
