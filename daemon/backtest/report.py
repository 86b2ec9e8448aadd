"""A backtest as a document: every rule, and what each other threshold would have done."""

import math
from collections.abc import Iterator

from daemon.backtest import overlay
from daemon.backtest.failures import SPEEDS
from daemon.backtest.findings import (
    SCORE_HEADINGS,
    Findings,
    level_and_above,
    score_cells,
    suggestion,
    varied,
    warned_cell,
)
from daemon.backtest.scores import AssetScores, Score, SweepScores
from daemon.charts.document import Document, Heading, Listing, Section, badge
from daemon.charts.model import Axis, Chart, Mark, Series
from daemon.monitor.alarms.rules import Rule
from daemon.site.quantities import describe_duration
from daemon.wording import counted

_ZERO_AT = 1 / 4  # of the least rate that is plotted, since a logarithmic axis has no zero


def backtest_document(findings: Findings) -> Document:
    plan = findings.plan
    rules = [each for asset in findings.assets for each in asset.rules]
    over = [r for r in rules if not r.score.is_within(findings.budget[r.rule.level])]
    answer = (
        f"{len(over)} of {counted(len(rules), 'rule')} would have gone over the budget."
        if over
        else "Every rule would have kept within the budget."
    )
    budget = f"The budget is {findings.stated_budget}. No suggestion has been applied."
    return Document(
        f"Backtest of {plan.site}",
        facts=[findings.period, f"site file {plan.site_hash}"],
        conclusions=[answer, budget, *findings.cautions()],
        sections=[
            *(Section(asset.asset, [*_of_asset(asset, findings)]) for asset in findings.assets),
            _method(findings),
        ],
    )


def _of_asset(asset: AssetScores, findings: Findings) -> Iterator[str | Heading | Listing | Chart]:
    rows = [[rule.name, badge(rule.level), *score_cells(score)] for rule, score, _ in asset.rules]
    rows += [["the plan", level_and_above(v), *score_cells(s)] for v, s in asset.plan.items()]
    note = "“Warned” is the share of the simulated failures, and “warning” the median time."
    yield Listing("The rules as they are", ["rule", "level", *SCORE_HEADINGS], rows, note, 2)
    if asset.failures:
        plans = [[level_and_above(v), *_by_speed(s, findings)] for v, s in asset.plan.items()]
        yield Listing("The plan in simulated failures", ["level", *findings.speeds], plans)
    for rule, _, sweeps in asset.rules:
        yield Heading(f"{rule.name}: {rule.condition}")
        for sweep in sweeps:
            yield _listing(rule, sweep, findings)
        yield from filter(None, (_chart(rule, sweep) for sweep in sweeps))


def _by_speed(score: Score, findings: Findings) -> list[str]:
    return [warned_cell(score.by_speed.get(speed)) for speed in findings.speeds]


def _listing(rule: Rule, sweep: SweepScores, findings: Findings) -> Listing:
    feels = bool(sweep.scores[sweep.own].by_speed)
    rows = []
    for threshold, score in sweep.scores.items():
        roles = {"now": sweep.own, "suggested": sweep.suggested}
        remark = ", ".join(role for role, its in roles.items() if its == threshold)
        warned = _by_speed(score, findings) if feels else []
        rows.append([threshold, remark, *score_cells(score)[:3], *warned])
    key = varied(rule, sweep)
    headings = [key, "", *SCORE_HEADINGS[:3], *(findings.speeds if feels else ())]
    title = f"Sweep: {key} (suggested: {suggestion(sweep)})"
    return Listing(title, headings, rows, text_columns=2)


def _chart(rule: Rule, sweep: SweepScores) -> Chart | None:
    scores, own = sweep.scores, sweep.scores[sweep.own]
    if not own.by_speed:
        return None
    rates = [rate for rate in (sweep.budget, *(s.per_year for s in scores.values())) if rate] or [1]
    powers = range(math.floor(math.log10(min(rates))), math.floor(math.log10(max(rates))) + 2)
    zero = _ZERO_AT * 10.0 ** powers[0]
    ticks = {zero: "0"} | {10.0**power: f"{10.0**power:,g}" for power in powers}
    across = [score.per_year or zero for score in scores.values()]
    series = [
        Series(speed, across, [_warning(score, speed) for score in scores.values()], "marked")
        for speed in own.by_speed
    ]
    if all(math.isnan(warning) for each in series for warning in each.y):
        return None
    slowest = series[-1]
    series[-1] = Series(slowest.name, slowest.x, slowest.y, "marked", labels=list(scores))
    now = [_warning(own, speed) for speed in own.by_speed]
    series.append(
        Series(f"now: {sweep.own}", [own.per_year or zero] * len(now), now, "flags", "ink")
    )
    return Chart(
        f"False alarms against warning time: {varied(rule, sweep)}",
        Axis("False alarms a year", logarithmic=True, low=zero / 2, high=max(ticks), ticks=ticks),
        Axis("median, in simulated failures", "duration", logarithmic=True),
        series,
        [Mark("budget", x=sweep.budget or zero)],
        note="A point is left out where fewer than half of the failures were warned of.",
    )


def _warning(score: Score, speed: str) -> float:
    _, warned, warning_s = score.by_speed[speed]
    return warning_s if warning_s and (warned or 0) >= 0.5 else math.nan


def _method(findings: Findings) -> Section:
    speeds = [
        [name, " to ".join(map(describe_duration, durations)), f"{least:g} to {most:g} mm"]
        for name, durations, (least, most) in SPEEDS
    ]
    return Section(
        "Method",
        [
            "The history went through the monitor as in a replay. An alarm is counted each time "
            "that it is raised, and is in alarm until its condition ends. Other thresholds were "
            "judged beside the rule's own, one key at a time, so backtest again after a change.",
            "Each simulated failure was added to the real readings, with their noise, gaps and "
            "rate. The ground accelerates from rest by Voight's law, the way it was creeping. Up "
            f"to {overlay.SENSORS_A_CONDITION} of each condition's sensors move, each by at least "
            f"{overlay.LEAST_SHARE:.0%} of the failure's movement. Tilt is the movement over "
            f"{overlay.TILT_LEVER_M:g} m, and strain over {overlay.STRAIN_LENGTH_M:g} m.",
            Listing("Simulated failures", ["speed", "onset to failure", "movement"], speeds),
            "A failure was warned of if an alarm was raised after its onset and still held at "
            f"the failure. The warning counts from that raising. The seed was {findings.seed}.",
        ],
    )
