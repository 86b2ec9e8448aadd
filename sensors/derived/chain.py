"""The sideways displacement at the top of a chain of tilting segments, whose foot is fixed."""

import math
from collections.abc import Sequence

from sensors.derived.derivation import Derivation, Input, Settings
from sensors.units import convert


def _compute(now: Sequence[float], at_first: Sequence[float], settings: Settings) -> float:
    radians = convert(1.0, settings.input_unit, "rad") or 0.0
    metres = sum(
        length * (math.sin(radians * tilt) - math.sin(radians * first))
        for length, tilt, first in zip(settings.lengths_m, now, at_first, strict=True)
    )
    return convert(metres, "m", settings.unit) or 0.0


def _check(inputs: Sequence[Input], settings: Settings) -> None:
    if len(settings.lengths_m) != len(inputs):
        raise ValueError("give one of lengths for each input")
    if any(each.channels or each.unit != settings.input_unit for each in inputs):
        raise ValueError("the nodes must be tiltmeters that all have one unit")
    if convert(1.0, settings.input_unit, "rad") is None:
        raise ValueError('the nodes need an angle as their unit, like "deg"')
    if convert(1.0, "m", settings.unit) is None:
        raise ValueError('a chain needs a length as its unit, like "mm"')


CHAIN = Derivation(_compute, _check)
