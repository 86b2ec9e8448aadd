"""One asset: its sensors' readings on their way to its rules and its forecast."""

import math
from typing import Any

from daemon.monitor.board import Board
from daemon.monitor.events import Step
from daemon.monitor.gauges import gauge_for
from daemon.monitor.movement import MovementTrack
from daemon.monitor.plan import Plan
from daemon.monitor.rules import RuleWatch
from daemon.monitor.vibration import VibrationTrack
from estimators.failure_time import combine

Track = MovementTrack | VibrationTrack


class Asset:
    settings = ()

    def __init__(self, name: str, tracks: dict[str, Track], plan: Plan, board: Board) -> None:
        self.name, self.tracks = name, tracks
        sensors = {sensor: track.sensor for sensor, track in tracks.items()}
        self.rules = [
            RuleWatch(rule, {s: gauge_for(rule, tracks[s]) for s in rule.watched(sensors)}, board)
            for rule in plan.rules
            if rule.asset == name
        ]
        self.rules_of = {s: [rule for rule in self.rules if s in rule.gauges] for s in tracks}
        self.lost: set[str] = set()
        """Sensors that cannot be relied on now: absent, faulty or out of service."""
        self._moving = {
            sensor: track
            for sensor, track in tracks.items()
            if isinstance(track, MovementTrack) and track.sensor.moves and plan.asset_forecasts
        }
        self._forecast_time = -math.inf
        self._governor: str | None = None

    def judge(self, step: Step, sensor: str, time: float) -> None:
        for rule in self.rules_of[sensor]:
            rule.observe(step, sensor, time, self.lost)

    def combine_forecasts(self, step: Step, changed: str, time: float) -> None:
        """Announces the asset's forecast, if the change in one sensor's bears on it."""
        forecasts = {name: f for name, track in self._moving.items() if (f := track.forecast)}
        if not forecasts:
            return
        # Sensors report out of step, but the asset's forecasts must not go back in time.
        self._forecast_time = max(self._forecast_time, time)
        governor, forecast = combine(forecasts, self._forecast_time)
        if changed in (governor, self._governor) or governor != self._governor:
            self._governor = governor
            step.outputs.append(
                self._moving[governor].announce(forecast, self._forecast_time, None)
            )

    def snapshot(self) -> dict[str, Any]:
        return {"time": self._forecast_time, "governor": self._governor, "lost": sorted(self.lost)}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._forecast_time, self._governor = snapshot["time"], snapshot["governor"]
        self.lost = self.tracks.keys() & snapshot["lost"]
