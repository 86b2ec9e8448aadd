"""One input on its way through the monitor, and what it leaves to be done."""

from msgspec import Struct

from daemon.monitor.events import Output

SITE = None
"""Stands for the gateway and the site as a whole, where a sensor's name would."""


class Step(Struct, eq=False):
    now: float
    compiled: bool = True
    """The estimators can run without waiting for the compiler."""
    outputs: list[Output] = []
    to_review: set[str | None] = set()
    """The sensors whose trouble began or ended, so that their faults need another look."""
    changed_assets: set[str | None] = set()
    reading: tuple[str, float] | None = None
    """The sensor and the time of the new reading that is being handled."""

    def time_for(self, sensor: str | None) -> float:
        """What a reading shows is dated by that reading, whenever it was received."""
        return self.reading[1] if self.reading and self.reading[0] == sensor else self.now
