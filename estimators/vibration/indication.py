"""What the test can be expected to find (Döhler and Thöns 2016, Eq. 7 to 9)."""

from collections.abc import Mapping

import numpy as np
import scipy
from numpy.typing import ArrayLike

from estimators.vibration.arrays import Floats
from estimators.vibration.criterion import blind_limits
from estimators.vibration.linear import LinearFit
from estimators.vibration.measurement import UNKNOWN
from estimators.vibration.normal import Departure
from estimators.vibration.reference import Reference
from estimators.vibration.robust import ModalFit
from estimators.vibration.statistic import Limits, loss_scores

# Beyond this the probability is 1 to rounding, and SciPy's series may not converge.
_CERTAIN = 1e6


def probability_of_indication(
    reference: Reference, loss: float | Mapping[str, ArrayLike]
) -> Floats:
    """The chance that one window indicates a loss of stiffness, given as a share (Eq. 8).

        PoI = P(χ²(k, δᵀ Jᵀ Σ⁻¹ J δ) > threshold)

    `loss` maps element names to shares, or to arrays of them, which broadcast. A single number is
    the same loss everywhere, and needs no structure. As in the threshold, F stands in for χ²
    because Σ is an estimate. For the robust test the result is a lower bound: the better of the
    chances of its two parts. It holds for the reference's own season, with its thermometer if any.
    """
    fit, shift = reference._fit, _residual_shift(reference, loss)
    if isinstance(fit, ModalFit):
        limits = fit.limits(reference._blocks)
        return np.maximum(_modal_chance(fit, shift, limits), fit.false_alarm_rate)[()]
    scatter, gain = fit.criterion.scatter, np.eye(shift.shape[-1])
    precision = scatter.precision(scatter.covariance, reference._blocks, gain)
    limits = fit.criterion.limits(reference._blocks)
    return _chance(shift, precision, fit.criterion.element_directions, limits)[()]


def _modal_chance(fit: ModalFit, shift: Floats, limits: Limits) -> Floats:
    normal, environment = fit.normal, fit.normal.environment
    covariance = normal.error + normal.wander + normal.seasons[0].error

    def chance(left: Floats, added: Floats | float = 0.0, blind: bool = False) -> Floats:
        precision = np.linalg.inv(covariance + added).astype(np.float64)
        own = blind_limits(limits) if blind and not len(fit.signatures.elements) else limits
        return _chance(left, precision, fit.signatures.slopes, own)

    if environment is None:
        return chance(shift)
    along = np.outer(environment.direction, environment.direction)
    if environment.thermometer:
        return chance(shift, environment.thermometer.variance(0.0) * along)
    seen = environment.position(shift, covariance)
    move = np.clip(seen, *normal.reach)
    left = shift - move[..., None] * environment.direction
    beyond = chance(left, normal.reach[0] ** 2 * environment.doubt)
    # The doubt grows with the move, so the chance is found for a few sizes of it.
    sizes = np.linspace(0, max(map(abs, normal.reach)), 13)
    within = [chance(left, UNKNOWN * along + size**2 * environment.doubt, True) for size in sizes]
    nearest = np.rint(np.abs(move) / sizes[1]).astype(int)
    return np.where(move == seen, np.choose(nearest, within), beyond)


def _chance(shift: Floats, precision: Floats, suspects: Floats, limits: Limits) -> Floats:
    noncentrality = np.clip(np.sum((shift @ precision) * shift, axis=-1), 0, _CERTAIN)
    quantile = limits.threshold * limits.remaining / (limits.parameters * limits.freedom)
    missed = scipy.special.ncfdtr(limits.parameters, limits.remaining, noncentrality, quantile)
    if limits.suspects:
        best = loss_scores(shift, precision, suspects).max(axis=-1)
        # The part of the residual that the element does not explain widens its t.
        efficiency = limits.remaining / (limits.freedom + np.maximum(noncentrality - best**2, 0))
        score = np.clip(best * np.sqrt(efficiency), -30, 30)
        missed = np.fmin(missed, scipy.special.nctdtr(limits.remaining, score, limits.single_loss))
    return np.asarray(1 - np.nan_to_num(missed))


def expected_departure(reference: Reference, change: Floats) -> Departure:
    """What a usual window would make of this change, in the reference's own season."""
    fit = reference._fit
    if isinstance(fit, ModalFit):
        season = fit.normal.seasons[0]
        return fit.normal.discounted(
            season.change + change, fit.normal.error, season, season.temperature
        )
    scatter = fit.criterion.scatter
    of_block = scatter.dependence * scatter.covariance
    return Departure(
        change, of_block / reference._blocks, of_block / scatter.blocks + scatter.wander
    )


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
        return _signature(fit, None, _finite(loss))
    shift = np.zeros(fit.signatures.everywhere.shape[1])
    for name, share in loss.items():
        if name not in reference.elements:
            known = ", ".join(reference.elements) or "none, as it was learned without a structure"
            raise ValueError(f"the reference has no element {name!r}; it has {known}")
        shift = shift + _signature(fit, reference.elements.index(name), _finite(share))
    return shift


def _signature(fit: LinearFit | ModalFit, element: int | None, shares: Floats) -> Floats:
    if isinstance(fit, ModalFit):
        return fit.signatures.of(element, shares)
    if element is None:
        # Frequencies go with the root of stiffness.
        return np.asarray(-shares[..., None] / 2 * fit.mode_directions.sum(axis=1))
    return np.asarray(-shares[..., None] * fit.criterion.element_directions[:, element])


def _finite(share: ArrayLike) -> Floats:
    shares = np.asarray(share, dtype=np.float64)
    if not np.all(np.abs(shares) <= 1):
        raise ValueError("a loss of stiffness is a share from -1 to 1; write 5 % as 0.05")
    return shares
