"""Several references over temperature: which one applies, and how far it may be stretched."""

from collections.abc import Sequence

import numpy as np

from estimators.vibration.identification import pair_modes, shape_agreement
from estimators.vibration.linear import LinearFit
from estimators.vibration.reference import Reference
from estimators.vibration.residual import TRACKING_TOLERANCE
from estimators.vibration.robust import ModalFit


def degrees_outside(reference: Reference, temperature: float) -> float:
    if reference.temperature_range is None:
        return 0.0
    low, high = reference.temperature_range
    return max(low - temperature, temperature - high, 0.0)


def choose_reference(references: Sequence[Reference], temperature: float) -> int:
    """The index of the nearest range; where ranges overlap, of the nearest middle."""
    return min(
        range(len(references)),
        key=lambda index: (
            degrees_outside(references[index], temperature),
            abs(temperature - _middle(references[index])),
        ),
    )


def fit_at(
    reference: Reference, references: Sequence[Reference], temperature: float
) -> LinearFit | ModalFit:
    """The reference's test, widened by the shift that this temperature is likely to cause.

    A reference is seldom recorded evenly across its range. Its nearest neighbour shows how the
    frequencies move with temperature, and the test is dulled in that one direction alone.
    """
    middle = _middle(reference)
    others = [other for other in references if _middle(other) != middle]
    if not others or reference.temperature_range is None:
        return reference._fit
    neighbour = others[choose_reference(others, temperature)]
    low, high = reference.temperature_range
    span = abs(_middle(neighbour) - middle)
    # Beyond one more step along the scale, nothing is known of the trend.
    degrees = min(max(abs(temperature - middle), (high - low) / 4), span)
    return reference._fit.loosened(
        np.array(_frequency_ratios(reference, neighbour)) * degrees / span
    )


def _middle(reference: Reference) -> float:
    return sum(reference.temperature_range or ()) / 2


def _frequency_ratios(reference: Reference, other: Reference) -> list[float]:
    """The logarithm of each mode's frequency in `other` over that in `reference`."""
    ours, theirs = (
        np.array([mode.frequency_hz for mode in each.modes]) for each in (reference, other)
    )
    agreement = shape_agreement(
        *(np.array([mode.shape for mode in each.modes]).T for each in (reference, other))
    )
    pairs = pair_modes(ours, theirs, agreement, TRACKING_TOLERANCE)
    ratios = {mode: float(np.log(theirs[twin] / ours[mode])) for mode, twin in pairs.items()}
    typical = float(np.median(list(ratios.values()))) if ratios else 0.0
    return [ratios.get(mode, typical) for mode in range(len(ours))]
