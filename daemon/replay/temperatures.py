"""A thermometer's log beside a record of accelerations."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daemon.errors import InputError
from daemon.replay.recording import Item, Recording
from daemon.site.sensors import ScalarSensor
from sensors.readings import Sample
from sensors.times import TimeAxis

# A temperature holds for this many of its log's usual intervals, or for an hour if that is longer.
_HOLDS_FOR, _HOLDS_S = 3, 3600.0


@dataclass(frozen=True)
class Temperatures:
    path: Path
    axis: TimeAxis
    times: NDArray[np.float64]
    values: NDArray[np.float64]

    @property
    def holds_s(self) -> float:
        usual = float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0
        return max(_HOLDS_FOR * usual, _HOLDS_S)

    def at(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The latest at each time, as the monitor would know it; NaN where there is none."""
        latest = np.searchsorted(self.times, times, side="right") - 1
        known = (latest >= 0) & (times - self.times[latest] <= self.holds_s)
        return np.where(known, self.values[latest], np.nan)

    def check_beside(self, axis: TimeAxis, first: float, last: float) -> None:
        if bool(axis.unit) != bool(self.axis.unit):
            theirs, ours = ("elapsed time", "dates") if axis.unit else ("dates", "elapsed time")
            raise InputError(
                f"{self.path}: has {ours}, but the accelerations have {theirs}; give both alike"
            )
        if self.times[0] > last or self.times[-1] + self.holds_s < first:
            raise InputError(f"{self.path}: has no temperature from the time of the accelerations")


def with_temperatures(
    recording: Recording, name: str, log: Temperatures, sensor: ScalarSensor | None = None
) -> Recording:
    """As the readings of the sensor `name`. Without `sensor`, one is made up."""
    log.check_beside(recording.axis, recording.first_time, recording.last_time)
    sensor = sensor or ScalarSensor.model_construct(kind="temperature", silent_after=log.holds_s)
    first = max(int(np.searchsorted(log.times, recording.first_time, side="right")) - 1, 0)
    kept = slice(first, int(np.searchsorted(log.times, recording.last_time)))
    readings = list(zip(log.times[kept].tolist(), log.values[kept].tolist(), strict=True))

    def items(shift: float) -> Iterator[Item]:
        own: Iterator[Item] = (
            (time + shift, name, Sample(time + shift, value)) for time, value in readings
        )
        return heapq.merge(own, recording.items(shift), key=itemgetter(0))

    first_time = min(recording.first_time, readings[0][0] if readings else math.inf)
    sensors = {name: sensor, **recording.sensors}
    return replace(
        recording,
        sensors=sensors,
        first_time=first_time,
        size=recording.size + len(readings),
        items=items,
    )
