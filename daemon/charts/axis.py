"""A chart's axis, with round ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

_MOST_DECADES = 12


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high`, or their logarithms, to pixels from `start` to `end`."""

    low: float
    high: float
    step: float
    start: int
    end: int
    logarithmic: bool = False

    @classmethod
    def linear(cls, values: Sequence[float], start: int, end: int) -> Self:
        low, high = min(values, default=0), max(values, default=1)
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-290):
            low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
        power = 10.0 ** math.floor(math.log10((high - low) / 7))
        step = next(power * each for each in (1, 2, 5, 10) if power * each * 7 >= high - low)
        first, last = math.floor(low / step + 1e-3), math.ceil(high / step - 1e-3)
        return cls(first * step, last * step, step, start, end)

    @classmethod
    def of_decades(cls, values: Sequence[float], start: int, end: int) -> Self:
        powers = [math.log10(value) for value in values if value > 0] or [0]
        high = math.floor(max(powers)) + 1
        low = max(math.floor(min(powers)), high - _MOST_DECADES)
        return cls(low, high, 1 if high - low <= 8 else 2, start, end, logarithmic=True)

    def pixel(self, value: float) -> float:
        place = math.log10(max(value, 1e-300)) if self.logarithmic else value
        share = min(max((place - self.low) / (self.high - self.low), 0), 1)
        return round(self.start + share * (self.end - self.start), 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        steps = range(math.ceil(self.low / self.step - 1e-6), int(self.high / self.step + 2))
        places = [each * self.step for each in steps if each <= self.high / self.step + 1e-6]
        values = [10.0**place for place in places] if self.logarithmic else places
        return [(self.pixel(value), self._label(value)) for value in values]

    def _label(self, value: float) -> str:
        size = value if self.logarithmic else max(abs(self.low), abs(self.high))
        if not value or 1e-3 <= size < 1e6:
            return f"{value:,.6g}"
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
