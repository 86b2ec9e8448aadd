"""The way of one reading: condition, estimate, judge, and feed what is derived from it."""

import math
from collections.abc import Mapping, Sequence

from daemon.monitor.asset import Asset
from daemon.monitor.events import HealthEvent, Reject
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.faults import Faults
from daemon.monitor.health.silence import Silence
from daemon.monitor.inputs import Readings
from daemon.monitor.past.past import Past
from daemon.monitor.step import Step
from daemon.monitor.tracks.derived import InputGatherer
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.monitor.tracks.vibration import VibrationTrack
from sensors.conditioning.datum import Raw
from sensors.conditioning.packets import Run
from sensors.readings import Packet, Sample
from sensors.times import rfc3339


class Pipeline:
    def __init__(
        self,
        tracks: Mapping[str, Track],
        assets: Mapping[str, Asset],
        silence: Silence,
        faults: Faults,
        clock: ClockWatch,
        past: Past,
    ) -> None:
        self._tracks, self._assets, self._past = tracks, assets, past
        self._silence, self._faults, self._clock = silence, faults, clock
        derived = [t for t in tracks.values() if isinstance(t, ScalarTrack) and t.sensor.derive]
        self.gatherers = [InputGatherer(track) for track in derived]
        self._feeds: dict[str, list[InputGatherer]] = {}
        for gatherer in self.gatherers:
            for axis in gatherer.track.sensor.inputs:
                self._feeds.setdefault(axis, []).append(gatherer)

    def deliver(self, step: Step, name: str, content: Sample | Packet, node: str | None) -> None:
        track = self._tracks[name]
        if isinstance(track, ScalarTrack) and isinstance(content, Sample):
            if content.value in track.missing:
                reason = f"{content.value:.10g} is a code for no measurement"
                step.outputs.append(Reject(step.now, "", name, reason))
            else:
                self._read(step, track, track.raw(step, *content))
        elif isinstance(track, VibrationTrack) and isinstance(content, Packet):
            runs = track.align(step, content, node, self._clock.latest_time(step.now)).runs
            end = runs[-1].time + len(runs[-1].samples) / track.sensor.rate_hz if runs else None
            self._hear(step, name, end)
            if not track.suspended:
                last = content.time + len(content.samples) / track.sensor.rate_hz
                self._assets[track.asset].judge(step, name, last, ("packet",))
            self.test(step, track, runs)

    def take_rows(self, step: Step, readings: Readings) -> None:
        """History, and what is as old as history, goes to the store, and is judged from there."""
        for time, name, value in readings.rows:
            track = self._tracks.get(name)
            if not isinstance(track, ScalarTrack) or track.sensor.derive:
                step.outputs.append(Reject(step.now, "", None, f"no sensor {name!r} is measured"))
            elif time > self._clock.latest_time(step.now):
                reason = f"time {rfc3339(time)} is in the future"
                step.outputs.append(Reject(step.now, "", name, reason))
            elif value in track.missing or not (
                readings.imported or self._past.is_history(name, time, step.now)
            ):
                self.deliver(step, name, Sample(time, value), None)
            else:
                track.store_only(step, Raw(time, value), readings.imported)

    def note_levels(self, step: Step, levels: HealthEvent) -> None:
        step.outputs.append(levels)
        track, battery = self._tracks[levels.sensor or ""], levels.battery
        if isinstance(track, ScalarTrack) and battery is not None:
            least = track.sensor.battery_below
            low = least is not None and battery < least
            track.set_fault(step, "battery", f"its battery is down to {battery:g}" if low else None)

    def _read(self, step: Step, track: ScalarTrack, raw: Raw) -> None:
        name, time, asset = track.name, raw.time, self._assets[track.asset]
        previous = track.state.time
        if time <= previous and previous > self._clock.latest_time(step.now):
            track.restart_time()
            previous = track.state.time
            for _, vote in asset.votes_of[name]:
                vote.restart_time()
        if step.compiled and track.is_behind:
            self.catch_up(step, track)
        shocks = track.conditioner.findings.shocks
        usable = track.read(step, raw)
        if step.to_review and asset.expects_a_step(name, time):
            track.expect_step(shocks)
        step.reading = (name, time) if time > previous else None
        if time > previous and name in self._past.corrected_or_correcting:
            self._past.check_order(step, track, raw)
        asset.forecast.to_refresh.add(name)
        self._hear(step, name, time if time > previous else None)
        if step.to_review:
            self._faults.review(step)
        if usable and not track.suspended:
            if track.accept(step, raw):
                asset.forecast.announce(step, name, time)
            self._judge(step, asset, track, time, track.conditioner.filters.value)
            if name in self._feeds:
                self._derive(step, name, [raw])

    def _judge(
        self, step: Step, asset: Asset, track: Track, time: float, evidence: float | None
    ) -> None:
        """`evidence` is what the sensor's study learns from, if it has one."""
        asset.judge(step, track.name, time)
        if track.risk and evidence is not None:
            track.risk.observe(time, evidence)
            asset.judge_risk(step, track)
        if self._faults.losses.state.outvoted:
            self._faults.losses.recount(step, asset)

    def test(self, step: Step, track: VibrationTrack, runs: list[Run]) -> None:
        for run in () if track.suspended else runs:
            for time in track.test(step, run):
                self._judge_window(step, track, time)
            if track.name in self._feeds:
                means = run.samples.mean(axis=0).tolist()
                if all(map(math.isfinite, means)):  # a silent node's channels are NaN
                    self._derive(step, track.name, [Raw(run.time, mean) for mean in means])

    def _judge_window(self, step: Step, track: VibrationTrack, time: float) -> None:
        window = track.window
        tested = window.indication if window and window.statistic is not None else None
        self._judge(step, self._assets[track.asset], track, time, tested)

    def catch_up(self, step: Step, track: Track) -> None:
        """Gives the estimator the readings that waited for its kernels."""
        name, asset = track.name, self._assets[track.asset]
        if isinstance(track, VibrationTrack):
            for time in track.catch_up(step):
                self._judge_window(step, track, time)
        elif isinstance(track, MovementTrack):
            for time, changed in track.catch_up(step):
                if changed:
                    asset.forecast.announce(step, name, time)
                if not track.suspended:
                    asset.judge(step, name, time, ("forecast",))
            if name in asset.lost and track.moving:
                self._faults.losses.reconsider(name)

    def _hear(self, step: Step, name: str, new_time: float | None) -> None:
        age = None if new_time is None else step.now - new_time if self._clock.trusted else 0.0
        self._silence.hear(step, name, age)

    def _derive(self, step: Step, axis: str, readings: Sequence[Raw]) -> None:
        for gatherer in self._feeds[axis]:
            if gatherer.has_missed(time := readings[0].time):
                self._past.change(step, gatherer.track.name, time, time, late=True)
            elif raw := gatherer.offer(step, axis, readings):
                self._read(step, gatherer.track, raw)
