"""One rule at work: its condition's answer raises and returns its alarm."""

import math
from collections.abc import Callable, Iterator, Set

from msgspec import Struct
from msgspec.structs import replace

from daemon.monitor.alarms.alarm import Alarm, Finding
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.conditions.condition import Delays, Watch
from daemon.monitor.conditions.votes import Vote
from daemon.monitor.parts import Part, basis
from daemon.monitor.step import Step
from daemon.site.quantities import some_of


class RuleState(Struct):
    changed: bool = False
    """Since its sensors' latest readings were judged."""
    since: float = -math.inf
    """When it last changed."""


class RuleWatch:
    def __init__(self, rule: Rule, condition: Watch, open_alarms: OpenAlarms) -> None:
        self.rule, self.key, self.condition = rule, rule.key, condition
        self.sensors = tuple(dict.fromkeys(vote.sensor for vote in condition.votes))
        self.on_risk = [vote for vote in condition.votes if vote.measure.follows == "risk"]
        self.state, self._needs_several = RuleState(), rule.condition.needs_several
        self.on_observed: Callable[[Vote, float, Set[str], bool], None] | None = None
        """For a backtest, which tries other thresholds beside this one."""
        self._open_alarms, self._delays = open_alarms, Delays(rule.on_delay, rule.off_delay)

    @property
    def holds(self) -> bool:
        return self._open_alarms.holds(self.key)

    @property
    def look_back_s(self) -> float:
        """How much earlier readings bear on its answer."""
        spans = (vote.measure.look_back_s for vote in self.condition.votes)
        return max(spans, default=0.0) + sum(self._delays)

    def observe(self, step: Step, vote: Vote, time: float, lost: Set[str], at_work: bool) -> None:
        """In a work window, a lower level waits. An evacuation never does."""
        waits = at_work and self.rule.level != "evacuate" and not self.holds
        if waits:
            vote.measure.expect_step()
        vote.observe(time)
        if not waits and vote.state.decided:
            tripped, holds = vote.state.tripped, self.holds
            # Where one sensor is enough, one that is still tripped cannot change the answer.
            if tripped != holds or (holds and self._needs_several):
                self.decide(step, time, lost)
        if self.on_observed:
            self.on_observed(vote, time, lost, at_work)

    def is_at_rest(self, vote: Vote) -> bool:
        """More readings under the threshold from this sensor would change nothing."""
        return not (self.holds or self.on_observed) and vote.is_at_rest(self._delays.off)

    def is_out_of_step(self, time: float) -> bool:
        """Another sensor has changed its vote since, so that the votes of this time are unknown."""
        votes = self.condition.votes if self._needs_several and not self.holds else ()
        return any(time < vote.state.since < math.inf for vote in votes)

    def decide(self, step: Step, time: float, lost: Set[str], may_raise: bool = True) -> None:
        answer = self.condition.answer(lost, self._delays)
        if answer is False:
            self._note_spikes()
            self._open_alarms.release(step, self.key, time)
        elif answer and may_raise and not self.holds and (found := self.condition.evidence()):
            rule = self.rule
            finding = Finding(
                name=rule.name,
                cause=rule.condition.when,
                level=rule.level,
                asset=rule.asset,
                action=rule.action,
                **found._asdict(),
            )
            self._open_alarms.trip(step, finding, time)

    def _note_spikes(self) -> None:
        if self.holds:
            alarm = self._open_alarms.alarms[self.key]
            own = (v for v in self.condition.votes if v.sensor in alarm.finding.sensors)
            if spiked := sorted({vote.sensor for vote in own if vote.state.spike}):
                remark = f"then {some_of(spiked)} came back to its level, as after a bad reading"
                alarm.finding = replace(alarm.finding, message=f"{alarm.finding.message}; {remark}")

    def presume(self, alarm: Alarm, even_if_judged: Set[str] = frozenset()) -> None:
        """Gives an alarm that holds the votes that it rests on, where those were lost."""
        for vote in self.condition.votes:
            lost = vote.is_blank or vote.sensor in even_if_judged
            if lost and vote.sensor in alarm.finding.sensors and not vote.state.tripped:
                vote.presume(alarm.raised_at, alarm.finding.value)

    def skip_waiting_readings(self) -> None:
        """An earlier run has judged them, and people have answered what it found."""
        for vote in self.condition.votes:
            if vote.track.is_behind and vote.measure.follows == "forecast":
                vote.state.counts_after = vote.track.time

    def _note_change(self) -> None:
        self.state.changed = True

    def parts(self) -> Iterator[Part]:
        rule = self.rule
        keys = [
            (path, {key: value for key, value in vars(each).items() if key != "sensors"})
            for path, each in rule.condition.simple_conditions()
        ]
        settings = basis(rule.level, rule.condition.when, keys, self._delays, sensors=self.sensors)
        yield Part(("rule", self.key), self, RuleState, basis=settings, on_loss=self._note_change)
        for vote in self.condition.votes:
            yield from vote.parts(self.key)
