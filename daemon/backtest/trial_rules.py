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

    def describe(self, value: float) -> str:
        return ""


_Follower = tuple[RuleWatch, Vote, float]
"""With the least measured value that could trip it."""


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
            followers: dict[Vote, list[_Follower]] = {vote: [] for vote in own.condition.votes}
            for sweep in sweeps[own.rule.name]:
                for option in (option for option in sweep.options if not option.is_own):
                    for lender, follower in self._add(option.rule, own, sweep.key):
                        followers[lender].append(follower)
            own.on_observed = partial(self._follow, followers)

    def _add(self, rule: Rule, own: RuleWatch, key: str) -> Iterator[tuple[Vote, _Follower]]:
        condition = rule.condition.watch(self._sensors, self._tracks, self._sources)
        self._watches.append(watch := RuleWatch(rule, condition, self._alarms))
        mine, theirs = (dict(each.condition.simple_conditions()) for each in (rule, own.rule))
        for lender, vote in zip(own.condition.votes, condition.votes, strict=True):
            simple, least = mine[vote.path], float("-inf")
            differs_in_limit = key == "probability" or isinstance(simple, MovementCondition | Value)
            if differs_in_limit or simple == theirs[vote.path]:
                vote.measure, least = _Borrowed(vote.measure, lender), vote.measure.threshold
            yield lender, (watch, vote, least)

    def _follow(
        self,
        followers: Mapping[Vote, list[_Follower]],
        lender: Vote,
        time: float,
        lost: Set[str],
        at_work: bool,
    ) -> None:
        measured = float("-inf") if lender.measured is None else lender.measured
        for watch, vote, least in followers[lender]:
            # A vote under its limit has nothing more to say once it has outlasted the delay.
            if (
                measured >= least
                or vote.state.tripped
                or vote.state.until < vote.state.since + watch.rule.off_delay
            ):
                for other in watch.condition.votes if lost else ():
                    other.state.decided &= other.sensor not in lost
                watch.observe(self.step, vote, time, lost, at_work)

    def parts(self) -> Iterator[Part]:
        yield self._alarms.part()
        for watch in self._watches:
            for vote in watch.condition.votes:
                yield from vote.parts(watch.key)
