"""The angle by which the gravity vector has turned."""

import math
from collections.abc import Sequence

from sensors.derived.derivation import Derivation, Input, Settings
from sensors.units import convert


def _compute(gravity: Sequence[float], at_first: Sequence[float], settings: Settings) -> float:
    (a, b, c), (x, y, z) = gravity, at_first
    # The arc cosine would lose the small angles that matter.
    across, along = math.hypot(b * z - c * y, c * x - a * z, a * y - b * x), a * x + b * y + c * z
    return convert(math.atan2(across, along), "rad", settings.unit) or 0.0


def _check(inputs: Sequence[Input], settings: Settings) -> None:
    if [each.channels for each in inputs] not in ([3], [None, None, None]):
        raise ValueError("name 3 of the site's sensors, or one accelerometer of three channels")
    if len({each.unit for each in inputs}) > 1:
        raise ValueError("the axes must all be in one unit")
    if convert(1.0, "rad", settings.unit) is None:
        raise ValueError('a tilt needs an angle as its unit, like "deg"')


TILT = Derivation(_compute, _check)
