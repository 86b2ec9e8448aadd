"""One forecast for an asset from those of its sensors.

Sensors on one body move together, so multiplying their evidence would narrow the interval for no
reason, and averaging would let quiet sensors outvote a local failure. Instead the asset is as
likely to have failed by any time as its most worried sensor says. That is exact for sensors that
move as one, and a lower bound for those that do not.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest

from estimators.failure_time.forecast import HIGH, LOW, Forecast, State

# A sensor that cannot tell outranks the quiet ones: silence is not safety.
_MOST_URGENT_FIRST: tuple[State, ...] = ("overdue", "final", "accelerating", "unknown", "quiet")


def combine(forecasts: Mapping[str, Forecast], time: float) -> tuple[str, Forecast]:
    """The governing sensor's name, and the asset's forecast at `time`.

    The sensor in the most urgent state governs; among equals, the one that fails first, then the
    fastest. Raises ValueError if there are no forecasts.
    """
    if not forecasts:
        raise ValueError("there are no forecasts to combine")
    name = min(forecasts, key=lambda sensor: (*_urgency(forecasts[sensor]), sensor))
    governing = replace(forecasts[name], time=time, reset=None, disturbances=())
    # Only sensors on the same side of the gate count, or an unproven one could set off a rule.
    peers = [each._quantiles for each in forecasts.values() if each.state == governing.state]
    earliest = tuple(map(min, zip_longest(*peers, fillvalue=math.inf)))
    if len(earliest) <= LOW:
        return name, governing
    bounded = len(earliest) > HIGH and governing.state != "overdue"
    high = earliest[HIGH] if bounded else None
    return name, replace(governing, t_f_low=earliest[LOW], t_f_high=high, _quantiles=earliest)


def _urgency(forecast: Forecast) -> tuple[int, float, float]:
    t_f = math.inf if forecast.t_f is None else forecast.t_f
    return _MOST_URGENT_FIRST.index(forecast.state), t_f, -abs(forecast.velocity or 0.0)
