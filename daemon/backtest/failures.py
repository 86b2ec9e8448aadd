"""Simulated failures: when they begin, and how far the ground has moved at each moment."""

import math
from typing import NamedTuple

import numpy as np

_HOUR, _DAY = 3600.0, 86400.0
_LEAD_IN = 0.1  # of the history, in which the monitor learns the site
_SIZED_AT, _LAST_MOMENT = 0.99, 0.9999  # of a failure's duration
_ALPHA = (1.75, 2.25)


class Speed(NamedTuple):
    name: str
    duration_s: tuple[float, float]
    """From onset to failure: the shortest and the longest."""
    movement_mm: tuple[float, float]


SPEEDS = (
    Speed("brittle", (1 * _HOUR, 4 * _HOUR), (5, 20)),
    Speed("fast", (6 * _HOUR, 24 * _HOUR), (20, 80)),
    Speed("moderate", (2 * _DAY, 6 * _DAY), (50, 200)),
    Speed("slow", (10 * _DAY, 30 * _DAY), (150, 600)),
)


class Failure(NamedTuple):
    """Ground that accelerates from rest by Voight's law, with the exponent `alpha`."""

    speed: str
    onset: float
    duration_s: float
    movement_mm: float
    alpha: float
    seed: int

    @property
    def time(self) -> float:
        return self.onset + self.duration_s

    def moved_mm(self, time: float) -> float:
        share = min(max((time - self.onset) / self.duration_s, 0.0), _LAST_MOMENT)
        return self.movement_mm * self._shape(share) / self._shape(_SIZED_AT)

    def _shape(self, share: float) -> float:
        """The integral of the speed (1 − share)^(−1 / (α − 1)) − 1."""
        power, left = 1 - 1 / (self.alpha - 1), math.log1p(-share)
        return (-math.expm1(power * left) / power if power else -left) - share


def speeds_within(span_s: float) -> list[Speed]:
    """Those whose failures fit twice into a history of this length."""
    return [speed for speed in SPEEDS if 2 * speed.duration_s[1] <= span_s]


def draw_failures(
    rng: np.random.Generator, first: float, last: float, onsets: int
) -> list[list[Failure]]:
    """At each onset, one of every speed. The onsets are spread over the seasons of the history."""
    if not (speeds := speeds_within(last - first)):
        return []
    earliest, latest = first + _LEAD_IN * (last - first), last - speeds[-1].duration_s[1]
    times = (earliest + (n + rng.random()) / onsets * (latest - earliest) for n in range(onsets))
    return [[_draw(rng, speed, onset) for speed in speeds] for onset in times]


def _draw(rng: np.random.Generator, speed: Speed, onset: float) -> Failure:
    duration, movement = (
        math.exp(rng.uniform(*np.log(ends))) for ends in (speed.duration_s, speed.movement_mm)
    )
    alpha, seed = rng.uniform(*_ALPHA), int(rng.integers(1 << 62))
    return Failure(speed.name, onset, duration, movement, alpha, seed)
