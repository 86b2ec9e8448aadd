"""What the forecaster asks of a model."""

import math
from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from estimators.failure_time.compiled import Floats
from estimators.failure_time.forecast import Disturbance, SegmentReset
from estimators.failure_time.posterior import Posterior

LEAST_R2 = 0.8


@dataclass(frozen=True)
class Precedent:
    """An acceleration's speed and length, over the highest of the surges that stopped."""

    faster: float
    longer: float


@dataclass(frozen=True)
class Acceleration:
    """A segment of accelerating movement, and where it leads."""

    start: float
    posterior: Posterior
    cv: float
    # That this is acceleration at all. The posterior assumes it.
    probability: float = 1.0
    # Why the gate must stay shut whatever the CV.
    doubt: str | None = None
    precedent: Precedent | None = None


@dataclass(frozen=True)
class Unclear:
    """No acceleration can be shown, but neither can the ground be called quiet."""

    reason: str


@dataclass(frozen=True)
class Jump:
    """The latest readings are held back until the next ones show what they are."""

    # Where they lead at the least, if they are movement.
    ahead: Acceleration | None


class Finding(Struct, frozen=True):
    """One look at the readings. NaN stands for what could not be computed."""

    # A string is the reason why the ground is quiet.
    verdict: Acceleration | Unclear | Jump | str
    velocity: float
    r2: float
    reset: SegmentReset | None = None
    # Whether the latest reading was far off the course of those before.
    abrupt: bool = False


class FitWatch:
    """The R² reset. R² sinks slowly where readings are dense, so it is held to its best."""

    def __init__(self, drop: float) -> None:
        self._drop = drop
        self.best: float | None = None

    def begin(self, r2: float) -> None:
        """Watch a segment, unless it fits so loosely that noise alone would reset it."""
        self.best = r2 if r2 > LEAST_R2 else None

    def check(self, r2: float) -> SegmentReset | None:
        """The reset that this R² calls for, which also ends the watch."""
        if self.best is None or math.isnan(r2):
            return None
        if r2 >= self.best - self._drop:
            self.best = max(self.best, r2)
            return None
        reset, self.best = SegmentReset(self.best, r2), None
        return reset


class Model(Protocol):
    """Times count from the record's first reading."""

    @property
    def bins(self) -> Floats:
        """The readings that are kept."""

    @property
    def offset(self) -> float:
        """What knocks have added to the readings, and the bins leave out."""

    @property
    def sustained_speed(self) -> float:
        """The speed of late, leaving out a slip. Infinite if the model cannot tell."""

    def take_disturbances(self) -> list[Disturbance]:
        """Those recognised since the last call."""

    def add(self, time: float, value: float, temperature: float | None) -> bool:
        """Keep a reading, and say whether it calls for a look before the next is due."""

    def add_many(self, times: Floats, values: Floats, start: int, stop: int) -> tuple[int, bool]:
        """`add` for one or more readings from `start`, but none from `stop` on.

        Gives how many it kept, and the answer for the last; that for the others was no. The
        caller must go on to the end of `times`.
        """

    def look(self) -> Finding | None:
        """None while there are too few readings."""

    def state(self) -> Struct:
        """A view, good until the next change."""

    def restore(self, plain: object) -> None:
        """Take over a state in its plain form, or raise ValueError and change nothing."""
