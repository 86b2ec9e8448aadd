"""The figures of a damage-size study: diagnoses, risks and thresholds (Iwasaki, Section 2.3)."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.reliability.arrays import Floats
from estimators.reliability.diagnosis import SizeModel
from estimators.reliability.estimate import Estimate, mean_of, probability_of
from estimators.reliability.regression import Regression

_THINNING = 8  # of the grid of sizes, for curves


@dataclass(frozen=True)
class Diagnosis:
    """What one estimate says. `density` is how often such an estimate occurs."""

    estimate: float
    density: float
    size_mean: float
    size_sd: float
    probability_of_failure: Estimate
    posterior: list[float]


@dataclass(frozen=True)
class Threshold:
    """Maintain from the estimate `size` up. None if the risk is accepted with no maintenance."""

    size: Estimate | None
    accidental_risk: Estimate
    economic_risk: Estimate
    failure_at_threshold: Estimate | None


@dataclass(frozen=True)
class SizeCurves:
    """By true size: densities here and in `Diagnosis.posterior`, and the median strength."""

    sizes: list[float]
    prior: list[float]
    estimate_mean: list[float]
    estimate_sd: list[float]
    strength: list[float]


@dataclass(frozen=True)
class EstimateCurves:
    estimates: list[float]
    density: list[float]
    probability_of_failure: list[Estimate]


@dataclass(frozen=True)
class DamageSizeResult:
    prior: Estimate
    thresholds: dict[str, Threshold]
    diagnoses: list[Diagnosis]
    regression: Regression | None
    by_size: SizeCurves
    by_estimate: EstimateCurves


@dataclass(frozen=True, eq=False)
class SizeRisks:
    """`failures` is each batch's P(failure | size) [batch, size], of which `model` has the mean."""

    model: SizeModel
    failures: Floats
    unseen: float

    def failure(self, shares: Floats) -> Estimate:
        """For any distribution of sizes [size]."""
        return probability_of(self.failures @ shares, self.unseen)

    def diagnosis(self, estimate: float) -> Diagnosis:
        sizes, posterior = self.model.sizes, self.model.posterior(estimate)
        mean = float(posterior @ sizes)
        return Diagnosis(
            estimate,
            density=self.model.density(estimate),
            size_mean=mean,
            size_sd=float(np.sqrt(posterior @ (sizes - mean) ** 2)),
            probability_of_failure=self.failure(posterior),
            posterior=self._density(posterior),
        )

    def threshold(self, reading: str, accepted: float) -> Threshold:
        """Accidental risk is P(failure, left alone); economic risk is P(sound, maintained)."""
        found = self.model.threshold(reading, accepted)
        if found is None:
            return Threshold(None, self.failure(self.model.prior), Estimate(0.0), None)
        sizes = self._in_each_batch(reading, found)
        missed = np.sum(self.model.left_alone(sizes[:, None]) * self.failures, axis=1)
        wasted = np.sum(self.model.maintained(sizes[:, None]) * (1 - self.failures), axis=1)
        return Threshold(
            mean_of(sizes),
            accidental_risk=probability_of(missed, self.unseen),
            economic_risk=mean_of(wasted),
            failure_at_threshold=self.failure(self.model.posterior(found)),
        )

    def by_size(self, strength: Floats) -> SizeCurves:
        model = self.model
        return SizeCurves(
            sizes=_thinned(model.sizes),
            prior=self._density(model.prior),
            estimate_mean=_thinned(model.mean),
            estimate_sd=_thinned(model.sd),
            strength=_thinned(strength),
        )

    def by_estimate(self) -> EstimateCurves:
        estimates = np.linspace(*self.model.reach, 201).tolist()
        return EstimateCurves(
            estimates,
            density=[self.model.density(each) for each in estimates],
            probability_of_failure=[self.failure(self.model.posterior(each)) for each in estimates],
        )

    def _in_each_batch(self, reading: str, threshold: float) -> Floats:
        """The threshold that each batch alone would give [batch], to first order."""
        step = 1e-3 * float(self.model.sd.mean())
        risk = self.model.risk(reading, threshold)
        slope = (self.model.risk(reading, threshold + step) - risk) / step
        own = [replace(self.model, failure=each).risk(reading, threshold) for each in self.failures]
        return np.asarray(
            threshold - (np.array(own) - np.mean(own)) / (slope if slope > 0 else np.inf)
        )

    def _density(self, shares: Floats) -> list[float]:
        return _thinned(shares / (self.model.sizes[1] - self.model.sizes[0]))


def _thinned(values: Floats) -> list[float]:
    return [float(each) for each in values.reshape(-1, _THINNING).mean(axis=1)]
