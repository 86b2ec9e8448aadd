"""One message: its readings, and what it shows of the clocks and of the node that sent it."""

from collections.abc import Mapping

from daemon.monitor.decoding import Decoder
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.faults import Faults
from daemon.monitor.inputs import Message
from daemon.monitor.pipeline import Pipeline
from daemon.monitor.step import Step
from daemon.monitor.tracks.track import Track
from sensors.payloads.native import plain_sample
from sensors.readings import Sample


class Receiver:
    def __init__(
        self,
        decoder: Decoder,
        tracks: Mapping[str, Track],
        pipeline: Pipeline,
        clock: ClockWatch,
        faults: Faults,
    ) -> None:
        self._decoder, self._tracks, self._pipeline = decoder, tracks, pipeline
        self._clock, self._sensor_clocks = clock, faults.sensor_clocks

    def receive(self, step: Step, message: Message) -> None:
        sensor = self._decoder.native_sensor(message.topic)
        sample = plain_sample(message.payload) if sensor and not message.oversize else None
        if not (sensor and sample and self._take_plain(step, sensor, sample)):
            self._take_any(step, message)

    def _take_plain(self, step: Step, sensor: str, sample: Sample) -> bool:
        """A shortcut for the commonest message. False leaves it to `_take_any`."""
        self._clock.compare(step, time := sample.time)
        if time > self._clock.latest_time(step.now):
            return False
        self._sensor_clocks.hear(sensor, step.now, time)
        self._tracks[sensor].set_fault(step, "offline", None)
        self._pipeline.deliver(step, sensor, sample, None)
        return True

    def _take_any(self, step: Step, message: Message) -> None:
        newest = None

        def limit(time: float) -> float:
            nonlocal newest
            self._clock.compare(step, newest := time)
            return self._clock.latest_time(step.now)

        deliveries, levels, reject = self._decoder.decode(message, limit)
        if reject:
            step.outputs.append(reject)
        if newest is not None:
            refused = [reject.sensor] if reject and reject.sensor else []
            for sensor in {each.sensor for each in deliveries} or refused:
                self._sensor_clocks.hear(sensor, step.now, newest)
        for sensor, reason in self._decoder.offline(message.topic):
            self._tracks[sensor].set_fault(step, "offline", reason)
        for each in levels:
            self._pipeline.note_levels(step, each)
        for sensor, content, node in deliveries:
            self._pipeline.deliver(step, sensor, content, node)
