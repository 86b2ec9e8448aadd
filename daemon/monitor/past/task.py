"""What a worker needs to revise one asset: the sensors and rules that a change can reach."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from daemon.monitor import codec
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.asset import Asset
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.changes import Change, Changes
from daemon.monitor.tracks.scalar import ScalarTrack


class SensorNow(NamedTuple):
    """A sensor of the live monitor, as it stood when the task was made."""

    time: float
    serial: int
    changes: Changes
    change: Change | None
    """What has yet to be taken in."""
    until: float
    """Later readings are left out."""
    dismissed: bool
    """A person has judged all that it has said, so that it has no vote."""


class RevisionTask(NamedTuple):
    plan: Plan
    """Narrowed to what is needed."""
    asset: str
    whole: bool
    revised: list[str]
    """Each after those that it is computed from."""
    sensors: dict[str, SensorNow]
    since: float
    """The earliest change that it takes in."""
    read_from: float
    lasting: bytes

    @property
    def is_urgent(self) -> bool:
        """A person is waiting for it."""
        own = (self.sensors[name].changes for name in self.revised)
        return any(changes.awaited > changes.in_whole for changes in own)


def revision_task(
    plan: Plan,
    tracks: Mapping[str, ScalarTrack],
    asset: Asset,
    due: Sequence[ScalarTrack],
    whole: bool,
    now: float,
) -> RevisionTask:
    revised = sorted((track.name for track in due), key=lambda name: len(plan.dependencies(name)))
    watches = [watch for watch in asset.rules if not set(revised).isdisjoint(watch.sensors)]
    narrow = _narrowed(plan, asset, revised, watches, whole)
    own = [tracks[name] for name in narrow.sensors if name in tracks]
    sensors = {t.name: _now(t, asset, whole, now + plan.future_tolerance_s) for t in own}
    since = min(_since(plan, track, whole, now) for track in due)
    look_back = max((watch.look_back_s for watch in watches), default=0.0)
    read_from = max(
        -math.inf if whole else since - look_back, *(t.scale.datum.rebuild_from for t in own)
    )
    lasting = [part for track in own for part in track.parts() if part.lasting]
    saved = codec.pack(part.save() for part in (*lasting, asset.windows.part()))
    return RevisionTask(narrow, asset.name, whole, revised, sensors, since, read_from, saved)


def _narrowed(
    plan: Plan, asset: Asset, revised: list[str], watches: list[RuleWatch], whole: bool
) -> Plan:
    joint = [watch for watch in watches if watch.rule.condition.needs_several]
    needed = {n for own in (asset.tracks if joint else revised) for n in plan.dependencies(own)}
    needed.update(asset.tracks if joint else revised)
    votes = (vote for watch in joint for vote in watch.condition.votes)
    forecast = {*revised, *(vote.sensor for vote in votes if vote.measure.follows == "forecast")}
    of_asset = plan.assets[asset.name]
    rules = [
        rule.model_copy(update={"condition": rule.condition.restricted(of_asset, needed)})
        for rule in (watch.rule for watch in watches)
    ]
    return replace(
        plan,
        sensors={name: sensor for name, sensor in plan.sensors.items() if name in needed},
        rules=rules,
        studies={},
        subscriptions=(),
        future_tolerance_s=math.inf,
        asset_forecasts=False,
        forecast_only=frozenset(forecast if whole else ()),
    )


def _now(track: ScalarTrack, asset: Asset, whole: bool, latest_time: float) -> SensorNow:
    changes, change = track.changes, track.changes.pending(whole)
    # Times that were taken on trust from the future would make every true reading late.
    until = changes.misdated.last_true if changes.misdated else max(latest_time, track.time)
    votes = (vote.state for _, vote in asset.votes_of.get(track.name, ()))
    dismissed = any(s.counts_after >= track.time > -math.inf and not s.tripped for s in votes)
    copy = structs.replace(changes, changes=[*changes.changes], tail=[])
    return SensorNow(track.time, track.state.rebuild_serial, copy, change, until, dismissed)


def _since(plan: Plan, track: ScalarTrack, whole: bool, now: float) -> float:
    """A quick revision leaves history to the whole one, or years of it would hold up an alarm."""
    changes, change = track.changes, track.changes.pending(whole)
    assert change
    if whole or changes.corrected > max(changes.in_rules, changes.in_whole):
        return change.since
    end = max(track.time, change.until)
    return max(change.late_since, min(now - plan.horizon_s(track.name), end))
