"""A backtest's findings in the terminal, and as JSON."""

import sys
from typing import Any

import msgspec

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
from daemon.cli.console import err, out, table
from daemon.wording import printable


def print_findings(findings: Findings) -> None:
    out.print(printable(f"{findings.plan.site}: {findings.period}"))
    for asset in findings.assets:
        out.print()
        _print_asset(asset, findings.speeds)
    out.print()
    out.print(f"Suggestions keep to this budget of {findings.stated_budget}. None is applied.")
    for caution in findings.cautions():
        out.print(caution)


def _print_asset(asset: AssetScores, speeds: list[str]) -> None:
    rules = table(printable(asset.asset), "level", *SCORE_HEADINGS)
    others = table("rule", "key", "now", "suggested", "a year", "warned", "warning")
    for rule, score, sweeps in asset.rules:
        rules.add_row(printable(rule.name), rule.level, *score_cells(score))
        for sweep in sweeps:
            cells = score_cells(sweep.scores[sweep.suggested]) if sweep.suggested else ("",) * 5
            thresholds = map(
                printable, (rule.name, varied(rule, sweep), sweep.own, suggestion(sweep))
            )
            others.add_row(*thresholds, cells[1], *cells[3:])
    by_speed = table("warned of", *speeds)
    for level, score in asset.plan.items():
        rules.add_row("the plan", level_and_above(level), *score_cells(score))
        cells_by_speed = (warned_cell(score.by_speed.get(speed)) for speed in speeds)
        by_speed.add_row(level_and_above(level), *cells_by_speed)
    out.print(rules)
    for more in [by_speed] * bool(asset.failures) + [others] * bool(others.rows):
        out.print()
        out.print(more)


def print_json(findings: Findings) -> None:
    for asset in findings.assets:
        for rule, score, sweeps in asset.rules:
            head = {"type": "backtest", "name": rule.name, "asset": rule.asset, "level": rule.level}
            _print_line(head | _figures(score) | {"sweeps": [_sweep(each) for each in sweeps]})
        for level, score in asset.plan.items():
            head = {"type": "backtest_plan", "asset": asset.asset, "level": level}
            _print_line(head | _figures(score))
    for caution in findings.cautions():
        err.print(f"note: {caution}")


def _print_line(content: dict[str, Any]) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(content) + b"\n")


def _figures(score: Score) -> dict[str, Any]:
    by_speed = {speed: warned._asdict() for speed, warned in score.by_speed.items()}
    history = {key: getattr(score, key) for key in ("alarms", "per_year", "share_of_time")}
    return history | score.overall._asdict() | {"by_speed": by_speed}


def _sweep(sweep: SweepScores) -> dict[str, Any]:
    return {
        "condition": str(sweep.sweep.condition),
        "key": sweep.sweep.key,
        "threshold": sweep.own,
        "budget": sweep.budget,
        "suggested": sweep.suggested,
        "thresholds": [{"threshold": t} | _figures(score) for t, score in sweep.scores.items()],
    }
