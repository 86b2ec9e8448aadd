"""The length of the change in two tilt axes or in three coordinates."""

import math
from collections.abc import Sequence

from sensors.derived.derivation import Derivation, Input, Settings


def _compute(now: Sequence[float], at_first: Sequence[float], settings: Settings) -> float:
    return math.dist(now, at_first)


def _check(inputs: Sequence[Input], settings: Settings) -> None:
    if len(inputs) not in (2, 3) or any(each.channels for each in inputs):
        raise ValueError("name 2 or 3 of the site's sensors, none of them an accelerometer")
    if any((each.unit or "") != settings.unit for each in inputs):
        raise ValueError("the axes, and their resultant, must all be in one unit")


RESULTANT = Derivation(_compute, _check, is_length=True)
