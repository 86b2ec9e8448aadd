"""The way of one reading: condition, estimate, judge, and feed what is derived from it."""

import math
from collections.abc import Mapping, Sequence

from daemon.monitor.asset import Asset, Track
from daemon.monitor.events import HealthEvent, Step
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.faults import Health
from daemon.monitor.health.silence import Silence
from daemon.monitor.tracks.derived import Derivation
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.vibration import VibrationTrack
from sensors.conditioning.packets import Run
from sensors.readings import Packet, Sample


class Pipeline:
    def __init__(
        self,
        tracks: Mapping[str, Track],
        assets: Mapping[str, Asset],
        silence: Silence,
        health: Health,
        clock: ClockWatch,
    ) -> None:
        self._tracks, self._assets = tracks, assets
        self._silence, self._health, self._clock = silence, health, clock
        self.derivations: list[Derivation] = []
        self._derived_from: dict[str, list[Derivation]] = {}
        for name, track in tracks.items():
            if isinstance(track, MovementTrack) and track.sensor.derive:
                self.derivations.append(Derivation(name, track.sensor))
                for axis in track.sensor.inputs:
                    self._derived_from.setdefault(axis, []).append(self.derivations[-1])

    def deliver(self, step: Step, name: str, content: Sample | Packet, node: str | None) -> None:
        track = self._tracks[name]
        if isinstance(track, MovementTrack) and isinstance(content, Sample):
            self._read(step, track, content)
        elif isinstance(track, VibrationTrack) and isinstance(content, Packet):
            runs = track.align(step, content, node, self._clock.latest_time(step.now)).runs
            end = runs[-1].time + len(runs[-1].samples) / track.sensor.rate_hz if runs else None
            self._hear(step, name, end)
            self.test(step, track, runs)

    def note_levels(self, step: Step, levels: HealthEvent) -> None:
        step.outputs.append(levels)
        track, battery = self._tracks[levels.sensor or ""], levels.battery
        if isinstance(track, MovementTrack) and battery is not None:
            least = track.sensor.battery_below
            low = least is not None and battery < least
            track.set_fault(step, "battery", f"its battery is down to {battery:g}" if low else None)

    def _read(self, step: Step, track: MovementTrack, sample: Sample) -> None:
        name, (time, raw), asset = track.name, sample, self._assets[track.asset]
        if time <= track.time and track.time > self._clock.latest_time(step.now):
            track.restart_time()
            for watch in asset.rules_of[name]:
                watch.gauges[name].forget()
        previous, temperature = track.time, None
        if thermal := track.sensor.thermal:
            temperature, broken = self._temperature(thermal.sensor)
            problem = f"its thermal correction is held, since {thermal.sensor} is at fault"
            track.set_fault(step, "thermal", problem if broken else None)
        usable = track.read(step, time, raw, temperature)
        step.reading = (name, time) if time > previous else None
        self._hear(step, name, time if time > previous else None)
        if step.health_changed:
            self._health.review(step)
        if usable and name not in self._health.suspended:
            if track.refresh(step):
                asset.combine_forecasts(step, name, time)
            asset.judge(step, name, time, track.value)
            if name in self._derived_from:
                self._derive(step, name, time, [track.value])

    def test(self, step: Step, track: VibrationTrack, runs: list[Run]) -> None:
        if track.name in self._health.suspended:
            return
        temperature, broken = self._temperature(track.sensor.temperature)
        for run in runs:
            for time in track.test(step, run, None if broken else temperature):
                window = track.window
                tested = window.indication if window and window.statistic is not None else None
                self._assets[track.asset].judge(step, track.name, time, tested)
            if track.name in self._derived_from:
                self._derive(step, track.name, run.time, run.samples.mean(axis=0).tolist())

    def _hear(self, step: Step, name: str, new_time: float | None) -> None:
        age = None if new_time is None else step.now - new_time if self._clock.trusted else 0.0
        self._silence.hear(step, name, age)

    def _temperature(self, name: str | None) -> tuple[float | None, bool]:
        """The thermometer's last good reading, and whether it has failed since."""
        track = self._tracks.get(name or "")
        if not isinstance(track, MovementTrack):
            return None, False
        return (None if math.isnan(track.value) else track.value), track.withheld is not None

    def _derive(self, step: Step, axis: str, time: float, values: Sequence[float]) -> None:
        for derivation in self._derived_from[axis]:
            if sample := derivation.offer(axis, time, values):
                self.deliver(step, derivation.name, sample, None)
