"""Gather the readings that a derived sensor is computed from."""

from collections.abc import Sequence

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from sensors.conditioning.datum import Raw


class GathererState(Struct):
    fresh: dict[str, list[Raw]] = {}


class InputGatherer:
    def __init__(self, track: ScalarTrack) -> None:
        self.track, self.state = track, GathererState()

    def offer(self, step: Step, axis: str, readings: Sequence[Raw]) -> Raw | None:
        """The derived sensor's reading, once every input has reported anew."""
        track, fresh = self.track, self.state.fresh
        if track.sensor.components:  # one point is measured at one time
            for name in [name for name, own in fresh.items() if own[0].time != readings[0].time]:
                del fresh[name]
        fresh[axis] = list(readings)
        if len(fresh) < len(track.sensor.inputs):
            return None
        inputs = tuple(raw for name in track.sensor.inputs for raw in fresh.pop(name))
        raw = track.raw(step, readings[0].time, track.scale.derived(inputs), inputs)
        if track.scale.datum.first is None:
            track.scale.note(raw)
        return raw

    def part(self) -> Part:
        key, calibrated_by = ("sensor", self.track.name, "inputs"), self.track.calibrated_by
        return Part(key, self, GathererState, basis=calibrated_by, by_sensor=("fresh",))
