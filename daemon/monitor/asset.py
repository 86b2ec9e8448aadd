"""One asset: its sensors' readings on their way to its rules and its forecast."""

from typing import Any

from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rules import RuleWatch
from daemon.monitor.events import Step
from daemon.monitor.gauges import gauge_for
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.risk import RiskTrack
from daemon.monitor.tracks.vibration import VibrationTrack
from estimators.failure_time import combine

Track = MovementTrack | VibrationTrack


class Asset:
    settings = ()

    def __init__(
        self, name: str, tracks: dict[str, Track], plan: Plan, open_alarms: OpenAlarms
    ) -> None:
        self.name, self.tracks = name, tracks
        sensors = {sensor: track.sensor for sensor, track in tracks.items()}
        self.risks = {
            sensor: RiskTrack(sensor, name, plan.studies[sensor], isinstance(track, VibrationTrack))
            for sensor, track in tracks.items()
            if sensor in plan.studies
        }
        self.rules = []
        for rule in (rule for rule in plan.rules if rule.asset == name):
            gauges = {
                s: gauge_for(rule, tracks[s], self.risks.get(s)) for s in rule.watched(sensors)
            }
            self.rules.append(RuleWatch(rule, gauges, open_alarms))
        self.rules_of = {s: [rule for rule in self.rules if s in rule.gauges] for s in tracks}
        self.lost: set[str] = set()
        """Sensors that cannot be relied on now: absent, faulty or out of service."""
        self._moving = {
            sensor: track
            for sensor, track in tracks.items()
            if isinstance(track, MovementTrack) and track.sensor.moves and plan.asset_forecasts
        }
        self._governor: str | None = None

    def judge(self, step: Step, sensor: str, time: float, evidence: float | None) -> None:
        """`evidence` is what the sensor's study learns from, if it has one."""
        for watch in self.rules_of[sensor]:
            if not watch.on_risk:
                watch.observe(step, sensor, time, self.lost)
        if evidence is not None and (risk := self.risks.get(sensor)):
            risk.observe(time, evidence)
            self.judge_risk(step, risk)

    def judge_risk(self, step: Step, risk: RiskTrack) -> None:
        for time in risk.update(step):
            for watch in self.rules_of[risk.sensor]:
                if watch.on_risk:
                    watch.observe(step, risk.sensor, time, self.lost)

    def follow_references(self, step: Step) -> None:
        for sensor, risk in self.risks.items():
            if isinstance(track := self.tracks[sensor], VibrationTrack):
                risk.rest_on(step, track.reference)

    def is_blind(self, watch: RuleWatch) -> bool:
        unprepared = {sensor for sensor, risk in self.risks.items() if risk.refusal}
        return watch.gauges.keys() <= (self.lost | unprepared if watch.on_risk else self.lost)

    def combine_forecasts(self, step: Step, changed: str, time: float) -> None:
        """Announces the asset's forecast, if the change in one sensor's bears on it."""
        forecasts = {name: f for name, track in self._moving.items() if (f := track.forecast)}
        if not forecasts:
            return
        # Sensors report out of step, but the asset's forecasts must not go back in time.
        time = max(time, *(track.time for track in self._moving.values()))
        governor, forecast = combine(forecasts, time)
        if changed in (governor, self._governor) or governor != self._governor:
            self._governor = governor
            step.outputs.append(self._moving[governor].announce(forecast, time, None))

    def snapshot(self) -> dict[str, Any]:
        return {"governor": self._governor, "lost": sorted(self.lost)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._governor = snapshot["governor"]
        self.lost = self.tracks.keys() & snapshot["lost"]
