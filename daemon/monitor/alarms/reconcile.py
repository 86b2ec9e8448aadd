"""Compare states, not transitions: make the open alarms agree with the plan and with the record.

Whatever a reload, an upgrade or a crash did in between, an alarm that people were told of stays
open until it ends in the ordinary way, and one that holds is told.
"""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from daemon.monitor.alarms.alarm import MANUAL, Alarm, Finding, Told, alarm_of, key_of
from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.asset import Asset
from daemon.monitor.events import AlarmEvent
from daemon.monitor.health.losses import LOST_WHILE_MOVING
from daemon.monitor.plan import Plan
from daemon.monitor.step import SITE, Step


class Reconciler:
    def __init__(
        self,
        plan: Plan,
        assets: Mapping[str, Asset],
        open_alarms: OpenAlarms,
        escalation: Escalation,
    ) -> None:
        self._plan, self._assets = plan, assets
        self._open, self._escalation = open_alarms, escalation
        self._watches = {watch.key: watch for asset in assets.values() for watch in asset.rules}
        self.renamed_rules: dict[str, str] = {}
        """Today's keys, by those under the site file before."""

    def with_plan(self, step: Step) -> None:
        for alarm in list(self._open.alarms.values()):
            heirs = {self._plan.renamed.get(name, "") for name in alarm.finding.sensors}
            finding = self._renamed(alarm.finding)
            free = finding.key == alarm.finding.key or finding.key not in self._open.alarms
            if finding != alarm.finding and free:
                self._open.restate(step, alarm, finding)
            if alarm.holds:
                self._find_basis(step, alarm, heirs)
        self.renamed_rules = {}
        alarms = self._open.alarms.values()
        self._escalation.reconcile(step, [self._open.event(step, a, step.now) for a in alarms])

    def _renamed(self, finding: Finding) -> Finding:
        plan, names = self._plan, self._plan.renamed
        sensors = tuple(names.get(name, name) for name in finding.sensors)
        sensor, asset = finding.sensor and names.get(finding.sensor, finding.sensor), finding.asset
        if asset and (sensor or asset not in plan.assets):
            asset = next((plan.asset_of(name) for name in sensors if name in plan.sensors), asset)
        renamed = replace(finding, asset=asset, sensor=sensor, sensors=sensors)
        if watch := self._watches.get(self.renamed_rules.get(finding.key, renamed.key)):
            rule = watch.rule
            return replace(renamed, name=rule.name, asset=rule.asset, action=rule.action)
        return renamed

    def _find_basis(self, step: Step, alarm: Alarm, heirs: set[str]) -> None:
        """Nothing else would ever end an alarm whose rule or sensor has left the site file."""
        finding, sensors = alarm.finding, self._plan.sensors
        if watch := self._watches.get(finding.key):
            watch.presume(alarm, heirs)
            watch.decide(step, step.now, self._assets[watch.rule.asset].lost, may_raise=False)
            return
        if finding.cause == MANUAL:
            return
        if finding.sensor:
            has_basis = (
                finding.sensor in sensors and self._plan.asset_of(finding.sensor) == finding.asset
            )
        else:
            has_basis = finding.asset is None or finding.asset in self._assets
        if not (has_basis and (finding.level == "fault" or finding.cause == LOST_WHILE_MOVING)):
            self._open.release(step, finding.key, step.now)

    def with_store(self, step: Step, stored: Iterable[Told]) -> None:
        """After catching up, which tells nobody, and which other logic may have run differently."""
        untold = dict(self._open.alarms)
        for event, holds in stored:
            key = key_of(event)
            self._open.sequence[key] = max(self._open.sequence.get(key, 0), event.seq)
            own, watch = untold.pop(key, None), self._watches.get(key)
            told = alarm_of(event, (own is None or own.holds) if holds is None else holds)
            if told.phase != "normal":
                self._follow_store(step, own, told, event)
            elif own and (own.id == told.id or own.was_raised_by(event.received_at)):
                self._drop(step, own)
                if watch:
                    watch.decide(step, step.now, self._assets[watch.rule.asset].lost)
            elif own:
                untold[key] = own
            if watch:
                watch.skip_waiting_readings()
        for alarm in untold.values():
            self._tell_late(step, alarm)

    def _follow_store(self, step: Step, own: Alarm | None, told: Alarm, event: AlarmEvent) -> None:
        if own and (own.id, own.phase) == (told.id, told.phase):
            return
        if own and own.id != told.id:
            self._escalation.forget(own.id)
        self._open.put(told)
        self._escalation.take_as_told(step, event)
        if own and own.holds:
            self._open.trip(step, own.finding, own.raised_at)
        self._presume(step, told)

    def _tell_late(self, step: Step, alarm: Alarm) -> None:
        self._escalation.forget(alarm.id)
        if alarm.acknowledged:
            self._open.announce(step, alarm, step.now)
            return
        holds, alarm.holds, alarm.phase = alarm.holds, True, "normal"
        self._open.move(step, alarm, "trip", alarm.raised_at)
        if not holds:
            self._open.release(step, alarm.finding.key, step.now)

    def with_copy(self, step: Step, alarms: Iterable[Alarm], sequence: Mapping[str, int]) -> None:
        """The mirror or the broker may know of changes that never reached the store."""
        copies = {alarm.finding.key: alarm for alarm in alarms}
        by_id = {alarm.id: alarm for alarm in self._open.alarms.values()}
        for key, seq in sequence.items():
            if seq <= self._open.sequence.get(key, 0):
                continue
            own, copy = self._open.alarms.get(key), copies.get(key)
            self._open.sequence[key] = seq
            if own and not (copy and copy.id == own.id):
                own.phase, own.state, own.holds = "normal", "cleared", False
                self._open.announce(step, own, step.now)
                if asset := self._assets.get(own.finding.asset or ""):
                    asset.dismiss(key)
            if copy and copy.phase != "normal":
                if renamed := by_id.get(copy.id):
                    self._open.remove(renamed)
                self._open.announce(step, copy, step.now)
                self._presume(step, copy)

    def _drop(self, step: Step, alarm: Alarm) -> None:
        self._open.remove(alarm)
        self._escalation.forget(alarm.id)
        self._review(step, alarm)

    def _presume(self, step: Step, alarm: Alarm) -> None:
        watch: RuleWatch | None = self._watches.get(alarm.finding.key)
        if watch and alarm.holds:
            watch.presume(alarm, even_if_judged=set(alarm.finding.sensors))
        self._review(step, alarm)

    def _review(self, step: Step, alarm: Alarm) -> None:
        step.changed_assets.add(alarm.finding.asset)
        step.to_review.update(
            [SITE, *(n for n in alarm.finding.sensors if n in self._plan.sensors)]
        )
