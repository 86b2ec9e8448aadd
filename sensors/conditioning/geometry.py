"""One movement from several axes."""

import math
from collections.abc import Sequence


def resultant(now: Sequence[float], at_first: Sequence[float]) -> float:
    """The length of the change in two tilt axes or in three coordinates."""
    return math.dist(now, at_first)


def tilt_rad(gravity: Sequence[float], at_first: Sequence[float]) -> float:
    """The angle by which an accelerometer's gravity vector has turned."""
    (a, b, c), (x, y, z) = gravity, at_first
    # The arc cosine would lose the small angles that matter.
    return math.atan2(
        math.hypot(b * z - c * y, c * x - a * z, a * y - b * x), a * x + b * y + c * z
    )
