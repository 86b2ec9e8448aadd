"""The robust statistic: any change at all (Eq. 6), or else the likeliest kinds of damage.

With a structure those are a loss in each element. Without, they are a loss everywhere, and a fall
of any of the frequencies, since no loss of stiffness can raise one. Each part has its share of the
false alarms, and is rescaled to the threshold of the first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from estimators.vibration.losses import Signatures
from estimators.vibration.measurement import Measurement
from estimators.vibration.normal import Departure, Normal
from estimators.vibration.statistic import Limits, directed_statistic

# More than a third, since about half of the windows that it indicates are another part's too.
FALLS_SHARE = 0.55

# Window after window has the same, and each keeps its quantiles.
_limits = lru_cache(maxsize=64)(Limits)


class Judgement(NamedTuple):
    departure: Departure
    statistic: float
    threshold: float


def limits_of(normal: Normal, signatures: Signatures, blocks: int, rate: float) -> Limits:
    suspects = len(signatures.elements) or 2
    return _limits(len(normal.error), normal.freedom(blocks), suspects, rate)


def blind_limits(limits: Limits) -> Limits:
    """Without a structure or a thermometer: any fall might be heat, and a dimension is gone."""
    return _limits(max(limits.parameters - 1, 1), limits.freedom, 0, limits.false_alarm_rate)


def judge(
    normal: Normal,
    signatures: Signatures,
    found: Measurement,
    temperature: float | None,
    rate: float,
) -> Judgement:
    """Against the season that fits best."""
    limits, judged = limits_of(normal, signatures, found.blocks, rate), []
    threshold = limits.threshold
    for departure in normal.departures(found, temperature):
        precision = np.linalg.inv(departure.own + departure.shared).astype(np.float64)
        statistic, _ = directed_statistic(departure.change, precision, signatures.slopes, limits)
        if not len(signatures.elements) and departure.is_blind:
            statistic *= threshold / blind_limits(limits).threshold
        elif not len(signatures.elements):
            falls = _falls(departure, normal.modes, found.blocks, rate * FALLS_SHARE)
            statistic = max(statistic, threshold * falls)
        judged.append(Judgement(departure, statistic, threshold))
    return min(judged, key=lambda each: each.statistic)


def _falls(departure: Departure, modes: int, blocks: int, rate: float) -> float:
    """The sum of the squared scores of the frequencies that fell, as a share of its limit."""
    covariance = (departure.own + departure.shared)[:modes, :modes]
    errors = np.sqrt(covariance.diagonal())
    scores = np.minimum(departure.change[:modes] / errors, 0)
    # From Student's t to the normal; then a gamma law with the sum's mean and variance.
    total = (blocks - 1.5) * np.log1p(scores**2 / (blocks - 1)).sum()
    alike = covariance / (errors[:, None] * errors)
    variance = (alike * (2 / np.pi + alike * (0.5 + alike * (0.75 - 2 / np.pi)))).sum()
    scale = variance / (modes / 2)
    return float(total / (scale * scipy.special.gammainccinv(modes / 2 / scale, rate)))
