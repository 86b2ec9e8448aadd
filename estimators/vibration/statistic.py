"""The test statistic and its threshold (Döhler and Thöns 2016, Eq. 6).

    s = ζᵀ Σ⁻¹ J (Jᵀ Σ⁻¹ J)⁻¹ Jᵀ Σ⁻¹ ζ

The reduced residual has one dimension for each column of J, so this is s = ζᵀ Σ⁻¹ ζ. The
conventional test takes Σ from the reference. The robust test takes it from the window's own blocks,
so that whatever the excitation does to ζ, it does to Σ as well.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.vibration.arrays import Floats
from estimators.vibration.residual import Evidence, Residual


@dataclass(frozen=True, eq=False)
class Scatter:
    """How the residual of the healthy structure varies."""

    covariance: Floats  # [k, k], of one block
    blocks: int  # how many the reference holds
    wander: Floats  # [k, k], of the parameters from window to window, beyond sampling error
    inflation: float  # what blocks that are not quite independent and held-out windows add

    def of_mean(self, covariance: Floats, blocks: int, gain: Floats) -> Floats:
        """Σ of a window's mean residual; the reference's own error is part of it."""
        sampling = covariance * (1 / blocks + 1 / self.blocks)
        total = self.inflation * (sampling + gain @ self.wander @ gain.T)
        return total + np.eye(len(total)) * max(1e-12 * float(np.trace(total)), 1e-60)


@dataclass(frozen=True)
class Outcome:
    statistic: float
    freedom: int  # the degrees of freedom of the estimate of Σ
    loss_scores: Floats  # for each of the given directions, the evidence for a loss, in σ


def fewest_blocks(parameters: int) -> int:
    """With fewer blocks than this, a window says too little to be tested."""
    return max(8, 3 * parameters // 2)


def threshold(parameters: int, freedom: int, false_alarm_rate: float) -> float:
    """Hotelling's T² quantile: that of χ², raised for a Σ estimated from `freedom` + 1 blocks."""
    remaining = freedom - parameters + 1
    quantile = special.fdtri(parameters, remaining, 1 - false_alarm_rate)
    return float(quantile * parameters * freedom / remaining)


def evaluate(
    evidence: Evidence, residual: Residual, scatter: Scatter, directions: Floats
) -> Outcome:
    """Test one window. `directions` [k, elements] is J with respect to element stiffness."""
    blocks = len(evidence.residuals)
    mean = evidence.residuals.mean(axis=0)
    if residual.equalised:
        centred = evidence.residuals - mean
        covariance, freedom = centred.T @ centred / (blocks - 1), blocks - 1
        gain = residual.gain(evidence.hankel)
    else:
        covariance, freedom = scatter.covariance, scatter.blocks - 1
        gain = np.eye(len(mean))
    precision = np.linalg.inv(scatter.of_mean(covariance, blocks, gain))
    moved = gain @ directions
    information = np.einsum("ke,kl,le->e", moved, precision, moved)
    scores = -(moved.T @ precision @ mean) / np.sqrt(np.maximum(information, 1e-100))
    return Outcome(float(mean @ precision @ mean), freedom, scores)
