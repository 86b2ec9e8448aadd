"""What the forecaster asks of a model."""

from dataclasses import dataclass
from typing import Any, Protocol

from estimators.failure_time.compiled import Floats
from estimators.failure_time.posterior import Posterior


@dataclass(frozen=True)
class Acceleration:
    """A segment of accelerating movement, and where it leads."""

    start: float
    posterior: Posterior
    cv: float


@dataclass(frozen=True)
class Finding:
    """One look at the readings. NaN stands for what could not be computed."""

    reason: str
    velocity: float
    r2: float
    acceleration: Acceleration | None = None


class Model(Protocol):
    """Times count from the record's first reading."""

    @property
    def bins(self) -> Floats:
        """The readings that are kept."""

    def add(self, time: float, value: float) -> bool:
        """Keep a reading, and say whether it calls for a look before the next is due."""

    def look(self) -> Finding | None:
        """None while there are too few readings."""

    def reset(self) -> None:
        """Begin a new segment at the latest reading."""

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, snapshot: dict[str, Any]) -> None: ...
