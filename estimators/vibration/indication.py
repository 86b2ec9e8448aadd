"""What the test can be expected to find (Döhler and Thöns 2016, Eq. 7 to 9)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.vibration.arrays import Floats
from estimators.vibration.reference import Reference
from estimators.vibration.statistic import loss_scores

# Beyond this the probability is 1 to rounding, and SciPy's series may not converge.
_CERTAIN = 1e6


def probability_of_indication(
    reference: Reference, loss: float | Mapping[str, ArrayLike]
) -> Floats:
    """The chance that one window indicates a loss of stiffness, given as a share (Eq. 8).

        PoI = P(χ²(k, δᵀ Jᵀ Σ⁻¹ J δ) > threshold)

    `loss` maps element names to shares, or to arrays of them, which broadcast. A single number is
    the same loss everywhere, and needs no structure. As in the threshold, F stands in for χ²
    because Σ is an estimate. For the robust test with a structure the result is a lower bound: the
    better of the chances of its two parts. The theory is linear in the loss.
    """
    criterion, blocks = reference._fit.criterion, reference._blocks
    shift = _residual_shift(reference, loss)
    gain = np.eye(shift.shape[-1])
    precision = criterion.scatter.precision(criterion.scatter.covariance, blocks, gain)
    noncentrality = np.clip(np.sum((shift @ precision) * shift, axis=-1), 0, _CERTAIN)
    limits = criterion.limits(blocks)
    quantile = limits.threshold * limits.remaining / (limits.parameters * limits.freedom)
    missed = special.ncfdtr(limits.parameters, limits.remaining, noncentrality, quantile)
    if limits.suspects:
        best = loss_scores(shift, precision, criterion.element_directions).max(axis=-1)
        # The part of the residual that the element does not explain widens its t.
        efficiency = limits.remaining / (limits.freedom + np.maximum(noncentrality - best**2, 0))
        score = np.clip(best * np.sqrt(efficiency), -30, 30)
        missed = np.fmin(missed, special.nctdtr(limits.remaining, score, limits.single_loss))
    return np.asarray(1 - np.nan_to_num(missed))[()]


def smallest_detectable_loss(
    reference: Reference, element: str | None = None, probability: float = 0.9
) -> float | None:
    """The share of stiffness, of `element` or everywhere, whose loss one window is likely to show.

    None if even a complete loss would not reach `probability`.
    """

    def found(share: float) -> bool:
        loss = share if element is None else {element: share}
        return bool(probability_of_indication(reference, loss) >= probability)

    low, high = 0.0, 1.0
    if not found(high):
        return None
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if found(middle) else (middle, high)
    return high


def _residual_shift(reference: Reference, loss: float | Mapping[str, ArrayLike]) -> Floats:
    """J δ, as [..., k]."""
    fit = reference._fit
    if not isinstance(loss, Mapping):
        # Frequencies go with the root of stiffness.
        return np.asarray(-_finite(loss)[..., None] / 2 * fit.mode_directions.sum(axis=1))
    shift = np.zeros(len(fit.mode_directions))
    for name, share in loss.items():
        if name not in reference.elements:
            known = ", ".join(reference.elements) or "none, as it was learned without a structure"
            raise ValueError(f"the reference has no element {name!r}; it has {known}")
        direction = fit.criterion.element_directions[:, reference.elements.index(name)]
        shift = shift - _finite(share)[..., None] * direction
    return shift


def _finite(share: ArrayLike) -> Floats:
    shares = np.asarray(share, dtype=np.float64)
    if not np.all(np.abs(shares) <= 1):
        raise ValueError("a loss of stiffness is a share from -1 to 1; write 5 % as 0.05")
    return shares
