"""Readings that a batch has skipped, as one output in place of many."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

from daemon.monitor.events import Output, Reading
from sensors.readings import Floats


class Stretch(NamedTuple):
    """It comes after the forecasts of its own time, and before the sensor's next reading."""

    asset: str
    sensor: str
    times: Floats
    values: Floats
    raws: Floats

    def readings(self) -> Iterator[Reading]:
        names = repeat(self.asset), repeat(self.sensor)
        return map(Reading, self.times.tolist(), *names, self.values.tolist(), self.raws.tolist())


def with_each_reading(outputs: Iterable[Output | Stretch]) -> Iterator[Output]:
    for output in outputs:
        yield from output.readings() if isinstance(output, Stretch) else [output]
