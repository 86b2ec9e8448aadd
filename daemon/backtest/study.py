"""All that is to be tried on each asset: its history, other thresholds, and failures."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from daemon.backtest.failures import Failure, draw_failures
from daemon.backtest.history import History, RawSample, share_out
from daemon.backtest.overlay import sensors_that_fail
from daemon.backtest.thresholds import Sweep, sweeps_of
from daemon.monitor.conditions.value import Value
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.building import build_scalar_tracks
from daemon.replay.recording import Recording
from daemon.site.sensors import stable_points
from sensors.conditioning.datum import Raw
from sensors.units import convert


@dataclass(frozen=True)
class AssetStudy:
    asset: str
    plan: Plan
    """With this asset's sensors and rules alone."""
    history: History
    start: float
    """Of the whole recording, as in a replay."""
    sweeps: dict[str, list[Sweep]]
    """By the name of the rule."""
    failing: list[str]
    """The sensors that a failure moves."""
    failures: list[list[Failure]]
    """By onset, the earliest first."""

    @property
    def readings(self) -> int:
        """About as many as all its runs take together."""
        history = self.history
        added_s = sum(failure.duration_s for each in self.failures for failure in each)
        return round(history.size * (1 + added_s / (history.last - history.first or 1.0)))


def plan_studies(
    plan: Plan, recording: Recording, folder: Path, onsets: int, seed: int
) -> list[AssetStudy]:
    plans = {rule.asset: _of_asset(plan, rule.asset) for rule in plan.rules}
    samples: defaultdict[str, RawSample] = defaultdict(RawSample)
    sensors = {asset: own.sensors for asset, own in plans.items()}
    histories = share_out(recording, sensors, folder, lambda name, raw: samples[name].add(raw))
    stable, studies = stable_points(plan.sensors), []
    for asset, history in histories.items():
        own = plans[asset]
        typical = partial(_typical, own, asset, samples)
        sweeps = {rule.name: sweeps_of(rule, typical) for rule in own.rules}
        failing = sensors_that_fail(own, asset, stable)
        # Seeded by name, so that an asset's failures do not depend on what else the site has.
        rng = np.random.default_rng([seed, zlib.crc32(asset.encode())])
        failures = draw_failures(rng, history.first, history.last, onsets) if failing else []
        start = recording.first_time
        studies.append(AssetStudy(asset, own, history, start, sweeps, failing, failures))
    return studies


def _of_asset(plan: Plan, asset: str) -> Plan:
    needed = {each for name in plan.assets[asset] for each in (name, *plan.dependencies(name))}
    return replace(
        plan,
        sensors={name: sensor for name, sensor in plan.sensors.items() if name in needed},
        rules=[rule for rule in plan.rules if rule.asset == asset],
        asset_forecasts=False,
    )


def _typical(plan: Plan, asset: str, samples: dict[str, RawSample], condition: Value) -> float:
    """Of the sensor that usually reads nearest to the limit."""
    watched = condition.watched(plan.assets[asset])
    tracks, usual = build_scalar_tracks(plan, watched, forecast=()), []
    for track in map(tracks.__getitem__, watched):
        value = 0.0 if track.inputs else track.scale.value(Raw(0.0, samples[track.name].median))
        usual.append(convert(value, track.sensor.unit or "", condition.limit.unit) or 0.0)
    return max(usual) if condition.above else min(usual)
