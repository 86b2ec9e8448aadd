"""What speaks against a reset: evidence of danger that stands, or that is missing."""

from collections.abc import Iterator

from daemon.monitor.alarms.alarm import Alarm
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.asset import Asset
from daemon.monitor.conditions.condition import Delays
from daemon.monitor.events import SEVERITY
from daemon.monitor.health.losses import LOST_WHILE_MOVING
from daemon.site.quantities import some_of


def standing_danger(asset: Asset, alarm: Alarm, open_alarms: OpenAlarms) -> Iterator[str]:
    """A warning or evacuation answers to all such rules of its asset; a watch, to its own."""
    grave = SEVERITY[alarm.finding.level] >= SEVERITY["warning"]
    for watch in asset.rules:
        if grave and SEVERITY[watch.rule.level] >= SEVERITY["warning"]:
            reason = _holding(watch, asset, alarm) or _undecided(watch, asset, alarm)
        else:
            reason = _holding(watch, asset, alarm) if watch.key == alarm.finding.key else None
        if reason:
            yield f"the {watch.rule.level} rule {watch.rule.name} {reason}"
    for other in open_alarms.of_asset(asset.name).values() if grave else ():
        if other.holds and other.finding.cause == LOST_WHILE_MOVING:
            yield f"{other.finding.sensor} was lost while moving, and is not back"


def _holding(watch: RuleWatch, asset: Asset, alarm: Alarm) -> str | None:
    votes = [v for v in watch.condition.votes if v.state.tripped and v.state.decided]
    showing = {vote.sensor for vote in votes} - asset.lost
    holds = watch.holds or watch.condition.answer(asset.lost, Delays())
    if showing and (holds or not showing.isdisjoint(alarm.finding.sensors)):
        evidence = watch.condition.evidence()
        return f"still holds on {some_of(sorted(showing))}: {evidence and evidence.message}"
    return None


def _undecided(watch: RuleWatch, asset: Asset, alarm: Alarm) -> str | None:
    unsure = [v for v in watch.condition.votes if not v.state.decided or v.sensor in asset.lost]
    if not watch.condition.is_blind({vote.sensor for vote in unsure}):
        unsure = [v for v in unsure if v.state.tripped or v.sensor in alarm.finding.sensors]
    names = {vote.sensor for vote in unsure}
    if lost := names & asset.lost:
        return f"has lost its evidence from {some_of(sorted(lost))}"
    if names:
        return f"is undecided on {some_of(sorted(names))}"
    return "has not returned yet" if watch.holds else None
