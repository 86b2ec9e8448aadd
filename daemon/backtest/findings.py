"""A backtest in words and table rows, the same in the terminal and the report."""

from collections.abc import Iterator
from dataclasses import dataclass

from daemon.backtest.failures import SPEEDS
from daemon.backtest.scores import (
    MOST_TIME_IN_ALARM,
    YEAR_S,
    AssetScores,
    Budget,
    Score,
    SweepScores,
    Warned,
)
from daemon.monitor.alarms.rules import Rule
from daemon.monitor.plan import Plan
from daemon.site.contacts import RuleLevel
from daemon.site.quantities import describe_duration, describe_number, some_of
from daemon.wording import Wording, counted

SCORE_HEADINGS = ("alarms", "a year", "in alarm", "warned", "warning")


@dataclass(frozen=True)
class Findings:
    plan: Plan
    assets: list[AssetScores]
    budget: Budget
    seed: int
    wording: Wording

    @property
    def period(self) -> str:
        first, last = min(a.first for a in self.assets), max(a.last for a in self.assets)
        return f"{self.wording.time(first)} to {self.wording.time(last)} ({_length(last - first)})"

    @property
    def speeds(self) -> list[str]:
        plans = [score for asset in self.assets for score in asset.plan.values()]
        return [s.name for s in SPEEDS if any(s.name in score.by_speed for score in plans)]

    @property
    def stated_budget(self) -> str:
        each = ", ".join(f"{number:g} for {level}" for level, number in self.budget.items())
        return (
            f"false alarms a year, for each rule and asset: {each}; "
            f"and at most {percent(MOST_TIME_IN_ALARM)} of the time in alarm"
        )

    def cautions(self) -> Iterator[str]:
        yield "Every alarm in the history counts as false, so leave real failures out of the logs."
        if failures := sum(asset.failures for asset in self.assets):
            yield (
                f"The {failures:,} failures are simulated (seed {self.seed}). They move the "
                "ground, and leave rain and pore pressure as they were. A real failure may "
                "give less warning, or none."
            )
        if left_out := [speed.name for speed in SPEEDS if speed.name not in self.speeds]:
            yield f"No {some_of(left_out)} failures were simulated; they need {_needs(left_out)}."
        years = min(asset.years for asset in self.assets)
        levels = {each.rule.level for asset in self.assets for each in asset.rules}
        if any(self.budget[level] * years < 1 for level in levels):
            yield (
                f"{_length(years * YEAR_S)} without an alarm show only that there are probably "
                f"fewer than {describe_number(3 / years)} a year, which is more than the budget. "
                "Leave a margin above what is suggested."
            )
        if losses := sum(asset.losses for asset in self.assets):
            alarms = counted(losses, "alarm")
            yield f"The plan's figures include {alarms} for a sensor that was lost while moving."


def _needs(speeds: list[str]) -> str:
    longest = max(speed.duration_s[1] for speed in SPEEDS if speed.name in speeds)
    return f"a sensor of movement, and up to {describe_duration(2 * longest)} of history"


def _length(seconds: float) -> str:
    return f"{seconds / YEAR_S:.1f} years" if seconds > 1.5 * YEAR_S else describe_duration(seconds)


def percent(share: float) -> str:
    """Only all is 100 %, and only none is 0 %."""
    if 0 < share < 0.001:
        return "<0.1 %"
    return f"{min(100 * share, 99):.2g} %" if share < 1 else "100 %"


def warned_cell(warned: Warned | None) -> str:
    if warned is None or warned.warned is None:
        return "–"
    if warned.warning_s is None:
        return "none"
    return f"{percent(warned.warned)}, {describe_duration(warned.warning_s)}"


def score_cells(score: Score) -> tuple[str, ...]:
    _, warned, warning_s = score.overall
    return (
        f"{score.alarms:,}",
        describe_number(score.per_year),
        percent(score.share_of_time),
        "–" if warned is None else percent(warned),
        "–" if warning_s is None else describe_duration(warning_s),
    )


def level_and_above(level: RuleLevel) -> str:
    return level if level == "evacuate" else f"{level}+"


def varied(rule: Rule, sweep: SweepScores) -> str:
    """The key, with its condition if the rule has several."""
    condition, key, _ = sweep.sweep
    key = "limit" if key in ("above", "below") else key
    return key if condition is rule.condition else f"{condition.when} {key}"


def suggestion(sweep: SweepScores) -> str:
    if sweep.suggested is None:
        return "none"
    return "keep it" if sweep.suggested == sweep.own else sweep.suggested
