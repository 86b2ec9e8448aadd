"""A backtest's figures for each rule, threshold and plan, and the thresholds that they suggest."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from statistics import median
from typing import NamedTuple

from daemon.backtest.episodes import LEVELS, Episodes
from daemon.backtest.failures import SPEEDS
from daemon.backtest.study import AssetStudy
from daemon.backtest.thresholds import Sweep
from daemon.backtest.workers import Outcome
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.health.losses import LOST_WHILE_MOVING, loss_key
from daemon.site.contacts import RuleLevel

YEAR_S = 365.25 * 86400
MOST_TIME_IN_ALARM = 0.05
"""An alarm that never ends is only one alarm, and is no use."""

Budget = Mapping[RuleLevel, float]
"""False alarms a year, for each rule and asset."""
DEFAULT_BUDGET: Budget = {"watch": 6.0, "warning": 1.0, "evacuate": 0.1}


class Warned(NamedTuple):
    failures: int
    warned: float | None
    """The share of them; None if there were none."""
    warning_s: float | None
    """The median, among those that were warned of."""

    @classmethod
    def of(cls, warnings: Sequence[float | None]) -> "Warned":
        given = [each for each in warnings if each is not None]
        share = len(given) / len(warnings) if warnings else None
        return cls(len(warnings), share, median(given) if given else None)


class Score(NamedTuple):
    alarms: int
    per_year: float
    share_of_time: float
    overall: Warned
    by_speed: dict[str, Warned]

    def is_within(self, per_year: float) -> bool:
        return self.per_year <= per_year and self.share_of_time <= MOST_TIME_IN_ALARM


@dataclass(frozen=True)
class SweepScores:
    sweep: Sweep
    scores: dict[str, Score]
    """By threshold, the most sensitive first."""
    budget: float

    @property
    def own(self) -> str:
        return next(option.threshold for option in self.sweep.options if option.is_own)

    @property
    def suggested(self) -> str | None:
        """The most sensitive that keeps the budget, if all the less sensitive ones do too."""
        keeping = takewhile(lambda t: self.scores[t].is_within(self.budget), reversed(self.scores))
        return [None, *keeping][-1]


class RuleScores(NamedTuple):
    rule: Rule
    score: Score
    sweeps: list[SweepScores]


class AssetScores:
    def __init__(self, study: AssetStudy, outcome: Outcome, budget: Budget) -> None:
        self.asset, self._study, self._outcome = study.asset, study, outcome
        self.first, self.last = study.history.first, study.history.last
        self.failures = len(outcome.warnings)
        self.rules = [self._of_rule(rule, budget[rule.level]) for rule in study.plan.rules]
        used = [level for level in LEVELS if any(r.level == level for r in study.plan.rules)]
        self.plan = {level: self._of_plan(level) for level in used}
        """All the alarms of each level and above together, as people would hear them."""
        episodes = outcome.tally.episodes.items()
        self.losses = sum(e.count for key, e in episodes if key.startswith(LOST_WHILE_MOVING))

    @property
    def years(self) -> float:
        return (self.last - self.first) / YEAR_S

    def _feels_failures(self, rule: Rule) -> bool:
        """A rule on rain alone would meet a simulated failure only by chance."""
        plan, failing = self._study.plan, self._study.failing
        moved = {each for name in failing for each in (name, *plan.dependencies(name))}
        return not moved.isdisjoint(rule.condition.watched(plan.assets[self.asset]))

    def _of_rule(self, rule: Rule, budget: float) -> RuleScores:
        feels = self._feels_failures(rule)

        def score(key: str) -> Score:
            return self._score(key, [key] if feels else None)

        sweeps = [
            SweepScores(sweep, {o.threshold: score(o.rule.key) for o in sweep.options}, budget)
            for sweep in self._study.sweeps[rule.name]
        ]
        return RuleScores(rule, score(rule.key), sweeps)

    def _of_plan(self, level: RuleLevel) -> Score:
        plan, levels = self._study.plan, LEVELS[LEVELS.index(level) :]
        rules = [r.key for r in plan.rules if r.level in levels and self._feels_failures(r)]
        losses = [loss_key(self.asset, name, each) for name in plan.sensors for each in levels]
        return self._score(level, rules + losses)

    def _score(self, subject: str, warners: list[str] | None) -> Score:
        """`warners` are the keys of the alarms that can warn of a failure; the earliest counts."""
        episodes = self._outcome.tally.episodes.get(subject, Episodes())
        warnings = {
            failure: max((given[key] for key in warners if key in given), default=None)
            for failure, given in self._outcome.warnings.items()
            if warners is not None
        }

        def warned(speeds: Container[str]) -> Warned:
            return Warned.of([each for f, each in warnings.items() if f.speed in speeds])

        by_speed = {speed.name: warned([speed.name]) for speed in SPEEDS}
        return Score(
            episodes.count,
            episodes.count / self.years,
            episodes.seconds_until(self.last) / (self.last - self.first),
            warned(by_speed),
            {speed: each for speed, each in by_speed.items() if each.failures},
        )
