"""Ground that moves destroys sensors, so losing one that was moving is itself an alarm."""

import math
from typing import TYPE_CHECKING

from msgspec import Struct

from daemon.monitor.alarms.alarm import Finding, alarm_key
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.site.contacts import RuleLevel

if TYPE_CHECKING:
    from daemon.monitor.asset import Asset

LOST_WHILE_MOVING = "lost_while_moving"
_NAME = "lost while moving"
_LEVELS: tuple[RuleLevel, ...] = ("warning", "evacuate")


class Loss(Struct):
    trouble: str | None
    shocks: int


class LossesState(Struct):
    losses: dict[str, Loss] = {}
    outvoted: dict[str, str] = {}
    """The messages of sensors that were lost in a warning, with too few others to evacuate."""


class Losses:
    def __init__(self, open_alarms: OpenAlarms) -> None:
        self._open_alarms, self.state = open_alarms, LossesState()

    def reconsider(self, sensor: str) -> None:
        """At its next review, since it turns out to have been moving when it was lost."""
        self.state.losses.pop(sensor, None)

    def review(
        self, step: Step, asset: "Asset", track: ScalarTrack, trouble: str | None, chatters: bool
    ) -> None:
        name, shocks = track.name, track.conditioner.findings.shocks
        before = self.state.losses.get(name)
        if trouble or track.doubted:
            loss = self.state.losses[name] = Loss(trouble, shocks)
            # An old, unconfirmed jump must not hide a new loss.
            news = not before or (trouble != before.trouble if trouble else shocks != before.shocks)
            # A derived sensor falls silent when a person takes one of its inputs out of service.
            if news and not any(each.suspended for each in (track, *track.inputs)):
                self._raise(step, asset, track, loss)
        elif before and chatters:
            before.trouble = None
        elif (
            before or track.time > -math.inf
        ):  # one recalled without its memory waits for a reading
            self.state.losses.pop(name, None)
            for level in _LEVELS:
                self._open_alarms.release(step, loss_key(asset.name, name, level), step.now)

    def _raise(self, step: Step, asset: "Asset", track: ScalarTrack, loss: Loss) -> None:
        tripped = [watch for watch, vote in asset.votes_of[track.name] if vote.state.tripped]
        alarms = {watch.rule.level for watch in tripped if watch.holds}
        if (not tripped and not track.moving) or track.sensor.kind == "rain":
            return
        fate = f"became {loss.trouble}" if loss.trouble else "jumped"
        was = "in alarm" if alarms else "accelerating" if track.moving else "past a rule's limit"
        message = f"{track.name} {fate} while {was}; it may have been destroyed"
        warned = not alarms.isdisjoint(_LEVELS)
        rule = _evacuation(asset, track.name) if warned else None
        if warned and not rule:
            self.state.outvoted[track.name] = message
        self._trip(step, asset, track.name, message, rule)

    def recount(self, step: Step, asset: "Asset") -> None:
        """Others may since have joined a sensor that was lost alone in its warning."""
        outvoted = self.state.outvoted
        for name in [name for name in outvoted if name in asset.tracks]:
            if not self._open_alarms.holds(loss_key(asset.name, name, "warning")):
                del outvoted[name]
            elif rule := _evacuation(asset, name):
                self._trip(step, asset, name, outvoted.pop(name), rule)

    def _trip(
        self, step: Step, asset: "Asset", sensor: str, message: str, evacuation: Rule | None
    ) -> None:
        finding = Finding(
            name=_NAME,
            cause=LOST_WHILE_MOVING,
            level="evacuate" if evacuation else "warning",
            asset=asset.name,
            sensor=sensor,
            message=message,
            action=evacuation.action if evacuation else "Assume that the movement goes on",
            sensors=(sensor,),
        )
        self._open_alarms.trip(step, finding, step.time_for(sensor))

    def part(self) -> Part:
        return Part(("losses",), self, LossesState, by_sensor=("losses", "outvoted"))


def loss_key(asset: str, sensor: str, level: RuleLevel) -> str:
    return alarm_key(LOST_WHILE_MOVING, level, asset, sensor, _NAME)


def _evacuation(asset: "Asset", sensor: str) -> Rule | None:
    """An evacuation rule on this sensor, whose votes the sensors that are in a warning can give."""
    warnings = [watch for watch in asset.rules if watch.holds and watch.rule.level in _LEVELS]
    warned = {v.sensor for watch in warnings for v in watch.condition.votes if v.state.tripped}
    for watch, _ in asset.votes_of[sensor] if sensor in warned else ():
        if watch.rule.level == "evacuate" and watch.condition.is_carried_by(warned, asset.lost):
            return watch.rule
    return None
