"""A live study between the ages at which it was simulated."""

import numpy as np
from scipy import special

from estimators.reliability.arrays import Floats

DAY_S, YEAR_S = 86_400.0, 365.25 * 86_400.0


def prior_at(times: Floats, indices: Floats, time: float) -> float:
    """The index is straight between the study's ages, and goes on falling after the last."""
    index = np.interp(time, times, indices)
    if len(times) > 1 and time > times[-1]:
        slope = np.diff(indices[-2:])[0] / np.diff(times[-2:])[0]
        index += min(slope, 0) * (time - times[-1])
    return float(special.ndtr(-index))


def at_time(times: Floats, by_age: Floats, time: float) -> Floats:
    place = float(np.interp(time, times, np.arange(len(times))))
    before, after = by_age[int(place)], by_age[int(np.ceil(place))]
    return np.asarray(before + place % 1 * (after - before))
