"""Gather the readings that a derived sensor is computed from."""

import math
from collections.abc import Sequence

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from sensors.conditioning.datum import Raw


class GathererState(Struct):
    fresh: dict[str, list[Raw]] = {}
    unused_until: float = -math.inf
    """The latest reading that was let go for want of the other inputs."""


class InputGatherer:
    def __init__(self, track: ScalarTrack) -> None:
        self.track, self.state = track, GathererState()

    def has_missed(self, time: float) -> bool:
        """The readings that belong with an input's of this time are no longer at hand."""
        track = self.track
        return bool(track.inputs) and time <= max(self.state.unused_until, track.time)

    def offer(self, step: Step, axis: str, readings: Sequence[Raw]) -> Raw | None:
        """The derived sensor's reading, once every input has reported anew."""
        track, state, time = self.track, self.state, readings[0].time
        if self.has_missed(time):
            return None
        for name, (own, *_) in list(state.fresh.items()):
            apart = track.sensor.components and own.time != time  # a point is measured at one time
            if name == axis or apart or own.time <= track.time:
                state.unused_until = max(state.unused_until, own.time)
                del state.fresh[name]
        state.fresh[axis] = list(readings)
        if len(state.fresh) < len(track.sensor.inputs):
            return None
        inputs = tuple(raw for name in track.sensor.inputs for raw in state.fresh.pop(name))
        time, first = max(each.time for each in inputs), track.scale.datum.first
        if first is None or time <= first.time:  # it counts from its own first reading
            raw = track.raw(step, time, 0.0, inputs)
            if not track.is_void(raw):
                track.scale.note(raw, anew=True)
        return track.raw(step, time, track.scale.derived(inputs), inputs)

    def part(self) -> Part:
        key, calibrated_by = ("sensor", self.track.name, "inputs"), self.track.calibrated_by
        return Part(key, self, GathererState, basis=calibrated_by, by_sensor=("fresh",))
