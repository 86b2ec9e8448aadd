"""From an estimated size of damage to the true one, and to the risk (Iwasaki, Eq. 2 and 3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.reliability.arrays import Floats, Values


@dataclass(frozen=True, eq=False)
class SizeModel:
    """On a grid of true sizes. Given its size, an estimate is normal with `mean` and `sd`."""

    sizes: Floats  # [size]
    prior: Floats  # P(size) [size]
    mean: Floats  # [size]
    sd: Floats  # [size]
    failure: Floats  # P(failure | size) [size]

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest estimate that the sensor can be expected to give."""
        return float(np.min(self.mean - 4 * self.sd)), float(np.max(self.mean + 4 * self.sd))

    def posterior(self, estimate: float) -> Floats:
        """P(size | estimate) [size], Eq. 2.

        An estimate out of reach counts as the nearest within it. Otherwise the size with the
        widest error would explain it best, even a huge size for a negative estimate.
        """
        logarithms = self._log_joint(float(np.clip(estimate, *self.reach)))
        shares = np.exp(logarithms - logarithms.max())
        return np.asarray(shares / shares.sum())

    def density(self, estimate: float) -> float:
        """The paper's probability of occurrence."""
        return float(np.exp(self._log_joint(estimate)).sum() / np.sqrt(2 * np.pi))

    def left_alone(self, threshold: Values) -> Floats:
        """P(size, and an estimate below the threshold) [size]"""
        return np.asarray(self.prior * special.ndtr((threshold - self.mean) / self.sd))

    def maintained(self, threshold: Values) -> Floats:
        return np.asarray(self.prior * special.ndtr((self.mean - threshold) / self.sd))

    def risk(self, reading: str, threshold: float) -> float:
        """The risk of maintaining from `threshold` up, under each reading of "accidental risk"."""
        if reading == "pointwise":
            return float(self.posterior(threshold) @ self.failure)
        missed = float(self.left_alone(threshold) @ self.failure)
        return missed if reading == "joint" else missed / (float(self.prior @ self.failure) or 1)

    def threshold(self, reading: str, accepted: float) -> float | None:
        """The least estimate at which the risk passes `accepted`. None if it never does."""
        return _first_crossing(lambda at: self.risk(reading, at) > accepted, *self.reach)

    def _log_joint(self, estimate: float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.prior / self.sd) - ((estimate - self.mean) / self.sd) ** 2 / 2


def _first_crossing(passed: Callable[[float], bool], low: float, high: float) -> float | None:
    if passed(low):
        return low
    for trial in np.linspace(low, high, 65)[1:].tolist():
        if passed(trial):
            for _ in range(30):
                middle = (low + trial) / 2
                low, trial = (low, middle) if passed(middle) else (middle, trial)
            return float(trial)
        low = trial
    return None
