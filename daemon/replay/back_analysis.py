"""A back-analysis as tables, the same in the terminal and in the report."""

from typing import NamedTuple

from daemon.monitor.plan import Plan
from daemon.replay.hindsight import Hindsight, RuleRecord, Score, lead_times
from daemon.site.sensors import ScalarSensor
from daemon.wording import Wording


class Replayed(NamedTuple):
    plan: Plan
    span: tuple[float, float]
    """The part of the log that is shown."""
    wording: Wording
    hindsights: dict[str, Hindsight]
    """By model, the chosen one first. Empty without a known failure."""


class Scores(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def moving_sensors(plan: Plan) -> list[str]:
    return [name for name, s in plan.sensors.items() if isinstance(s, ScalarSensor) and s.moves]


def forecast_scores(hindsights: dict[str, Hindsight], sensor: str, wording: Wording) -> Scores:
    failure, leads = next(iter(hindsights.values())).failure_time, lead_times(hindsights, sensor)
    rows = [
        ["" if index else wording.duration(score.lead), model, *_cells(score, wording)]
        for row in zip(*(each.scores(sensor, leads) for each in hindsights.values()), strict=True)
        for index, (model, score) in enumerate(zip(hindsights, row, strict=True))
    ]
    counts = (f"{model} {each.stand_downs[sensor]}" for model, each in hindsights.items())
    return Scores(
        f"{sensor}, against the failure at {wording.time(failure)}",
        ["Lead", "Model", "State", "Error", "90 % interval", "Holds"],
        rows,
        f"Times final and then quiet again: {', '.join(counts)}",
    )


def _cells(score: Score, wording: Wording) -> list[str]:
    if score.forecast is None or score.error is None:
        return [score.forecast.state if score.forecast else "unknown", "", "", ""]
    error = f"{wording.duration(abs(score.error))} {'late' if score.error > 0 else 'early'}"
    interval = wording.range_left(score.forecast, score.failure_time - score.lead) or ""
    return [score.forecast.state, error, interval, "yes" if score.covers else "no"]


def rule_scores(hindsights: dict[str, Hindsight], plan: Plan, wording: Wording) -> Scores:
    rows = []
    for rule in plan.rules:
        forecasts = any(c.when == "forecast" for _, c in rule.condition.simple_conditions())
        for model, hindsight in list(hindsights.items())[: None if forecasts else 1]:
            record = hindsight.rules[rule.asset, rule.name]
            first, standing = warning_times(record, hindsight.failure_time)
            rows.append(
                [
                    f"{rule.asset}/{rule.name}",
                    model if forecasts else "",
                    "never" if first is None else f"{wording.duration(first)} before",
                    "none" if standing is None else wording.duration(standing),
                    str(record.false_alarms),
                ]
            )
    headings = ["Rule", "Model", "First raised", "Unbroken warning", "False alarms"]
    return Scores("The rules, against the failure", headings, rows)


def warning_times(record: RuleRecord, failure: float) -> list[float | None]:
    """How long before the failure it was first raised, and last raised to stay."""
    return [
        None if t is None else failure - t for t in (record.first_raised, record.standing_since)
    ]
