"""How each material tends to approach failure: the calibrated model's priors.

All are free of units. The exponent is that of speed ∝ (t_f − t)^−exponent, so 1 / (α − 1) for
Voight's α. Progress is the fall in ln(t_f − t): one unit whenever the time left shrinks e-fold.
"""

from typing import NamedTuple


class Behaviour(NamedTuple):
    """One way to fail. A material has several, and the readings decide between them.

    Attributes:
        share: Its prior probability.
        onset_exponent, onset_exponent_sd: The exponent when acceleration begins.
        late_exponent, settling: The value it tends to, and how fast, per unit of progress.
        exponent_drift: Its random change, as an sd over one unit of progress.
        steady_drift: Random change of ln speed before the onset, as an sd over one unit of ln age.
        wander: The sd of ln speed around its trend.
    """

    share: float
    onset_exponent: float
    onset_exponent_sd: float
    late_exponent: float
    settling: float
    exponent_drift: float
    steady_drift: float
    wander: float


class Material(NamedTuple):
    """Its behaviours, and how readily a rise in speed is believed.

    Attributes:
        log_odds_against: The ln of the prior odds that the rise is only a passing one.
        least_speed_ratio: Of the segment's last quarter to the one before. Ground that levels off
            usually holds; loaded metal often breaks all the same.
        surges: Whether an acceleration that stopped tells of the next. Under a set load it cannot.
    """

    behaviours: tuple[Behaviour, ...]
    log_odds_against: float
    least_speed_ratio: float
    surges: bool = False


MATERIALS = {
    "ground": Material(
        behaviours=(
            # Voight's law throughout; a steep start that settles to it; the law, but jerkily.
            Behaviour(0.5, 0.9, 0.24, 1.13, 0.2, 0.045, 0.035, 0.14),
            Behaviour(0.3, 1.6, 1.2, 0.95, 1.6, 0.15, 0.4, 0.28),
            Behaviour(0.2, 0.95, 0.16, 1.0, 0.25, 0.05, 0.2, 0.45),
        ),
        log_odds_against=1.5,
        least_speed_ratio=1.02,
        surges=True,
    ),
    "metal": Material(
        behaviours=(
            # Creep with an exponent that takes time to settle, smooth or rough; one power law.
            Behaviour(0.34, 0.24, 0.78, 0.54, 2.1, 0.264, 0.07, 0.006),
            Behaviour(0.32, 0.26, 0.69, 0.55, 2.1, 0.36, 0.065, 0.077),
            Behaviour(0.34, 0.39, 0.11, 0.61, 0.34, 0.144, 0.07, 0.09),
        ),
        log_odds_against=0.0,
        least_speed_ratio=0.7,
    ),
    "fatigue": Material(
        # Paris's law, giving way to unstable growth; the three differ only in roughness.
        behaviours=tuple(
            Behaviour(1 / 3, 3.7, 0.35, 0.7, 4.0, 0.2, 0.1, wander) for wander in (0.09, 0.22, 0.55)
        ),
        log_odds_against=0.0,
        least_speed_ratio=0.7,
    ),
}
