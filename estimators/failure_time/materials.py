"""How each material tends to approach failure: the calibrated model's priors.

All are free of units. Progress is the fall in ln(t_f − t); the exponent is that of
speed ∝ (t_f − t)^−exponent, so 1 / (α − 1) for Voight's α.
"""

from typing import NamedTuple


class Material(NamedTuple):
    """
    Attributes:
        onset_exponent, onset_exponent_sd: The exponent when acceleration begins.
        late_exponent, settling: The value it tends to, and how fast, per unit of progress.
        exponent_drift: Its random change, as an sd over one unit of progress.
        steady_drift: Random change of ln speed before the onset, as an sd over one unit of ln age.
        least_wander: The least sd of ln speed around its trend that is tried.
        least_log_odds: How strongly the speeds must favour acceleration for it to be even odds.
    """

    onset_exponent: float
    onset_exponent_sd: float
    late_exponent: float
    settling: float
    exponent_drift: float
    steady_drift: float
    least_wander: float
    least_log_odds: float


MATERIALS = {
    "ground": Material(0.92, 0.2, 1.05, 0.22, 0.035, 0.036, 0.126, 2.0),
    "metal": Material(0.25, 0.65, 0.53, 1.8, 0.27, 0.1, 0.007, 0.0),
}
