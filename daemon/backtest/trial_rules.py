"""Rules with other thresholds, at work beside an asset's own and without effect on them."""

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import partial

from daemon.backtest.thresholds import Sweep
from daemon.monitor.alarms.duty import Duty
from daemon.monitor.alarms.escalation import Escalation
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.asset import Asset
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.movement import MovementCondition
from daemon.monitor.conditions.value import Value
from daemon.monitor.conditions.votes import Vote, sources_of
from daemon.monitor.parts import Part
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step


class _Borrowed(Measure):
    """Another limit on what the rule itself has just measured, which is too dear to repeat."""

    def __init__(self, limits: Measure, lender: Vote) -> None:
        self.threshold, self.release_below = limits.threshold, limits.release_below
        self._lender = lender

    def measure(self, time: float) -> float | None:
        return self._lender.measured

    def is_under_its_limit(self) -> bool:
        return self._lender.measured is None or self._lender.measured < self.threshold

    def describe(self, value: float) -> str:
        return ""


_Series = list[tuple[RuleWatch, Vote]]
"""One sensor's votes under the thresholds of one sweep, the most sensitive first."""


class TrialRules:
    def __init__(self, plan: Plan, asset: Asset, sweeps: Mapping[str, Sequence[Sweep]]) -> None:
        """`sweeps` are by the name of the rule."""
        self.step = Step(0.0)
        """Gathers their alarm events."""
        self._sensors, self._tracks = plan.assets[asset.name], asset.tracks
        self._sources = sources_of(self._sensors)
        self._alarms = OpenAlarms(plan, Escalation(Duty((), {}, (), plan.zone)))
        self._watches: list[RuleWatch] = []
        for own in asset.rules:
            followers: dict[Vote, list[_Series]] = {vote: [] for vote in own.condition.votes}
            for sweep in sweeps[own.rule.name]:
                watches = [self._add(o.rule, own, sweep.key) for o in sweep.options if not o.is_own]
                for place, lender in enumerate(own.condition.votes):
                    followers[lender].append([(w, w.condition.votes[place]) for w in watches])
            own.on_observed = partial(self._follow, followers)

    def _add(self, rule: Rule, own: RuleWatch, key: str) -> RuleWatch:
        condition = rule.condition.watch(self._sensors, self._tracks, self._sources)
        self._watches.append(watch := RuleWatch(rule, condition, self._alarms))
        mine, theirs = (dict(each.condition.simple_conditions()) for each in (rule, own.rule))
        for lender, vote in zip(own.condition.votes, condition.votes, strict=True):
            simple = mine[vote.path]
            differs_in_limit = key == "probability" or isinstance(simple, MovementCondition | Value)
            if differs_in_limit or simple == theirs[vote.path]:
                vote.measure = _Borrowed(vote.measure, lender)
        return watch

    def _follow(
        self,
        followers: Mapping[Vote, list[_Series]],
        lender: Vote,
        time: float,
        lost: Set[str],
        at_work: bool,
    ) -> None:
        for series in followers[lender]:
            for watch, vote in series:
                state = vote.state
                had_a_say = state.tripped or state.until < state.since + watch.rule.off_delay
                measure = vote.measure
                if not had_a_say and type(measure) is _Borrowed and measure.is_under_its_limit():
                    break
                for other in watch.condition.votes if lost else ():
                    other.state.decided &= other.sensor not in lost
                watch.observe(self.step, vote, time, lost, at_work)
                # The less sensitive have nothing to say either, and no memory to keep up.
                if not (had_a_say or state.tripped or measure.state_type):
                    break

    def parts(self) -> Iterator[Part]:
        yield self._alarms.part()
        for watch in self._watches:
            for vote in watch.condition.votes:
                yield from vote.parts(watch.key)
