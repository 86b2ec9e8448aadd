"""The test statistic and its threshold (Döhler and Thöns 2016, Eq. 6).

    s = ζᵀ Σ⁻¹ J (Jᵀ Σ⁻¹ J)⁻¹ Jᵀ Σ⁻¹ ζ

The reduced residual has one dimension for each column of J, so this is s = ζᵀ Σ⁻¹ ζ. The
conventional test takes Σ from the reference. The robust test takes it from the window's own blocks,
so that whatever the excitation does to ζ, it does to Σ as well.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from estimators.vibration.arrays import Floats
from estimators.vibration.evidence import Evidence
from estimators.vibration.residual import Residual

# The robust test spends this share of its false alarms on the likeliest damage, a loss in one
# element or without a structure in all, and the rest on any change at all.
SINGLE_LOSS_SHARE = 2 / 3


@dataclass(frozen=True)
class Moments:
    """The residuals of one window's blocks, summed up."""

    blocks: int
    mean: Floats  # ζ [k]
    covariance: Floats  # [k, k], of one block
    neighbour_covariance: Floats  # [k, k], of one block with the next
    gain: Floats  # J [k, k]


@dataclass(frozen=True, eq=False)
class Scatter:
    """How the residual of the healthy structure varies."""

    covariance: Floats  # [k, k], of one block
    blocks: int  # how many the reference holds
    dependence: float  # the factor on a mean's variance from blocks that are not quite independent
    wander: Floats  # [k, k], of the parameters from window to window, beyond sampling error

    def precision(self, covariance: Floats, blocks: int, gain: Floats) -> Floats:
        """Σ⁻¹ of a window's mean residual; the reference's own error is part of it."""
        of_parameters = self.dependence * self.covariance / self.blocks + self.wander
        total = self.dependence * covariance / blocks + gain @ of_parameters @ gain.T
        ridge = np.eye(len(total)) * max(1e-12 * float(np.trace(total)), 1e-60)
        return np.linalg.inv(total + ridge).astype(np.float64)


@dataclass(frozen=True)
class Limits:
    """Critical values for a Σ of `parameters` dimensions and `freedom` degrees of freedom.

    `suspects` is how many elements are also tested one by one.
    """

    parameters: int
    freedom: int
    suspects: int
    false_alarm_rate: float

    @property
    def remaining(self) -> int:
        return self.freedom - self.parameters + 1

    @cached_property
    def threshold(self) -> float:
        """Hotelling's T² quantile: that of χ², raised because Σ is only an estimate."""
        rate = self.false_alarm_rate * (1 - SINGLE_LOSS_SHARE if self.suspects else 1)
        quantile = scipy.special.fdtri(self.parameters, self.remaining, 1 - rate)
        return float(quantile * self.parameters * self.freedom / self.remaining)

    @cached_property
    def single_loss(self) -> float:
        """Student's t quantile, one-sided, for each of the suspects."""
        rate = self.false_alarm_rate * SINGLE_LOSS_SHARE / self.suspects
        return -float(scipy.special.stdtrit(self.remaining, rate))


@dataclass(frozen=True)
class Outcome:
    statistic: float
    threshold: float
    element: int | None  # the one whose loss of stiffness explains the residual best


def fewest_blocks(parameters: int) -> int:
    """With fewer blocks than this, a window says too little to be tested."""
    return parameters + 8


def moments_of(evidence: Evidence, residual: Residual) -> Moments:
    blocks, parameters = evidence.residuals.shape
    mean = evidence.residuals.mean(axis=0)
    centred = evidence.residuals - mean
    observability = evidence.mean.observability
    return Moments(
        blocks,
        mean,
        covariance=centred.T @ centred / (blocks - 1),
        neighbour_covariance=centred[1:].T @ centred[:-1] / (blocks - 1),
        gain=residual.gain(observability) if residual.equalised else np.eye(parameters),
    )


@dataclass(frozen=True, eq=False)
class Criterion:
    """Everything that turns a window's moments into a verdict."""

    robust: bool
    scatter: Scatter
    element_directions: Floats  # J [k, elements] with respect to relative stiffness
    false_alarm_rate: float

    def limits(self, blocks: int) -> Limits:
        parameters, elements = self.element_directions.shape
        if self.robust:
            return Limits(parameters, blocks - 1, elements, self.false_alarm_rate)
        return Limits(parameters, self.scatter.blocks - 1, 0, self.false_alarm_rate)

    def evaluate(self, window: Moments) -> Outcome:
        covariance = window.covariance if self.robust else self.scatter.covariance
        precision = self.scatter.precision(covariance, window.blocks, window.gain)
        limits, directions = self.limits(window.blocks), window.gain @ self.element_directions
        statistic, element = directed_statistic(window.mean, precision, directions, limits)
        return Outcome(statistic, limits.threshold, element)


def directed_statistic(
    residual: Floats, precision: Floats, directions: Floats, limits: Limits
) -> tuple[float, int | None]:
    """Eq. 6 or, if more, the best suspect's t² on the same scale; and that suspect."""
    statistic = max(float(residual @ precision @ residual), 0.0)
    scores = loss_scores(residual, precision, directions)
    if not scores.size or (best := float(scores.max())) <= 0:
        return statistic, None
    if limits.suspects:
        # Rao's decomposition of T²: this is t², however poorly Σ is known in other directions.
        student = best**2 * limits.remaining / (limits.freedom + max(statistic - best**2, 0))
        statistic = max(statistic, limits.threshold * student / limits.single_loss**2)
    return statistic, int(scores.argmax())


def loss_scores(residual: Floats, precision: Floats, directions: Floats) -> Floats:
    """The root of Eq. 6 for each column of J alone, positive for a loss: [..., elements]."""
    information = (directions * (precision @ directions)).sum(axis=0)
    return np.asarray(
        -(residual @ precision @ directions) / np.sqrt(np.maximum(information, 1e-100))
    )
