"""The check of the threshold on windows that the test was learned without."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy

FOLDS = 5
# Held-out windows are too high when chance would put them there less often than this.
SIGNIFICANCE = 0.005
# A few dozen windows have not shown the worst that a restless structure will do.
DRIFT_MARGIN = 1.5
DRIFTS = np.geomspace(1e-6, 1.0, 241)

# How many held-out windows are indicated with this drift, at this false-alarm rate.
Alarms = Callable[[float, float], int]


def folds_of(windows: int) -> list[slice]:
    """Stretches of time, so that a held-out window's neighbours are held out with it."""
    return [slice(*ends) for ends in pairwise(fold * windows // FOLDS for fold in range(FOLDS + 1))]


def needed_drift(count_alarms: Alarms, windows: int, false_alarm_rate: float) -> float:
    """The relative drift of the parameters that makes held-out windows behave; 0 if they do.

    Raising the threshold instead would cost most where the modes are least well known. The bulk of
    the windows is checked as well as their tail.
    """

    def smallest(rate: float) -> float:
        index = bisect_left(
            DRIFTS, True, key=lambda each: count_alarms(each, rate) <= rate * windows
        )
        return float(DRIFTS[min(index, len(DRIFTS) - 1)])

    drift = 0.0
    for rate in (max(0.25, false_alarm_rate), false_alarm_rate):
        alarms = count_alarms(drift, rate)
        if alarms and scipy.special.bdtrc(alarms - 1, windows, rate) < SIGNIFICANCE:
            drift = smallest(rate)
    return DRIFT_MARGIN * max(drift, smallest(false_alarm_rate)) if drift else 0.0
