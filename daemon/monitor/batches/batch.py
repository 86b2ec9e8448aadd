"""Give the monitor a batch: the readings that matter and the ticks, in the order of time."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from heapq import heapify, heappop, heapreplace

from daemon.monitor.batches.sensor_readings import SensorReadings
from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import Output
from daemon.monitor.inputs import Tick
from daemon.monitor.monitor import Monitor
from sensors.readings import Batch

Said = list[Output] | list[Output | Stretch]
_AFTER_READINGS = math.inf
"""A tick's place among the readings of its time."""


class BatchRun:
    """The monitor can be saved, or given anything else, only when this has run to its end.

    Ticks that could find nothing are left out, so there are fewer heartbeats. So are the
    readings of sensors that the monitor does not have.
    """

    def __init__(self, monitor: Monitor, batch: Batch) -> None:
        self._monitor = monitor
        own = ((name, places) for name, places in batch.places() if name in monitor.tracks)
        self._sensors = [SensorReadings(monitor, name, batch, places) for name, places in own]
        self._end = batch.times.max(initial=-math.inf)
        self._place = 0
        """In the batch, of the reading that is being handled."""

    def __iter__(self) -> Iterator[tuple[float, float, Said]]:
        """Gives what each tick or reading says, after its time and its place in the batch."""
        monitor, alarms, queue = self._monitor, self._monitor.open_alarms, self._queue()
        deadline, place_now = monitor.next_deadline, lambda: self._place
        while queue:
            place, index, sensor = queue[0]
            if deadline < (time := sensor.times[index]):
                yield deadline, _AFTER_READINGS, self._tick(deadline)
                deadline, queue = monitor.next_deadline, self._queue()
                continue
            self._place, trips, is_skipped = place, alarms.trips, sensor.is_at_a_forecast
            yield time, place, sensor.advance(place_now)
            if (index := sensor.next_index) < len(sensor.places):
                heapreplace(queue, (sensor.places[index], index, sensor))
            else:
                heappop(queue)
            if not is_skipped:
                deadline = monitor.next_deadline
                if alarms.trips != trips and self._reconsider():
                    queue = self._queue()
        monitor.silence.sure_until.clear()
        while (deadline := monitor.next_deadline) < self._end:
            yield deadline, _AFTER_READINGS, self._tick(deadline)

    def _queue(self) -> list[tuple[int, int, SensorReadings]]:
        left = ((each.next_index, each) for each in self._sensors)
        queue = [(each.places[at], at, each) for at, each in left if at < len(each.places)]
        heapify(queue)
        return queue

    def _tick(self, time: float) -> list[Output]:
        for sensor in self._sensors:
            self._place = max(self._place, sensor.hear_until(time))
        outputs = self._monitor.apply(Tick(time))
        self._reconsider()
        return outputs

    def _reconsider(self) -> bool:
        """Whether any sensor has stopped skipping."""
        skipping = (each for each in self._sensors if each.is_skipping)
        stopped = [each.reconsider(bisect_left(each.places, self._place + 1)) for each in skipping]
        return any(stopped)
