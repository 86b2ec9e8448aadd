"""The findings of a life-cycle study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from daemon.charts.model import Chart, Mark
from daemon.studies.findings.curves import Curve, chart_of
from daemon.studies.findings.parts import Findings, Listing, in_words
from estimators.reliability import Estimate, LifeCycleResult, LifeCycleStudy
from estimators.reliability.life_cycle import Plan

_RATE = "The fatal accident rate is deaths in 100 million person-hours."


def life_cycle_findings(study: LifeCycleStudy, result: LifeCycleResult) -> Findings:
    plans = result.plans
    safety: dict[str, Sequence[object]] = {
        "Failures a year": [plan.probability_of_failure for plan in plans],
        "Failures a use": [plan.probability_per_use for plan in plans],
        "Fatal accident rate": [plan.fatal_accident_rate for plan in plans],
        "Limits": [("met" if plan.acceptable else "not met") for plan in plans],
    }
    money = {
        "Availability": [plan.availability for plan in plans],
        "Days down": [plan.days_down for plan in plans],
        "Net cost": [plan.net_cost for plan in plans],
    }
    if not any(limit for _, limit in study.limits):
        del safety["Limits"]
    costs = {in_words(name): [plan.costs[name] for plan in plans] for name in plans[0].costs}
    costs["Revenue"] = [plan.revenue for plan in plans]
    events = {in_words(name): [plan.events[name] for plan in plans] for name in plans[0].events}
    listings = [
        replace(_by_plan("Risk", plans, safety), note=_RATE if study.usage.exposure_hours else ""),
        _by_plan("Availability and present cost, for one structure", plans, money),
        _by_plan("Present cost by cause", plans, costs, detail=True),
        _by_plan("Expected events in one life", plans, events, detail=True),
    ]
    listings = [listing for listing in listings if len(listing.headings) > 1]
    return Findings(_conclusions(study, result), listings, _charts(study, result))


def _conclusions(study: LifeCycleStudy, result: LifeCycleResult) -> list[str]:
    plan = result.best or min(result.plans, key=lambda each: each.probability_of_failure.value)
    limited = any(limit for _, limit in study.limits)
    if result.best is None:
        verdict = f"No plan meets the limits. The safest is to inspect {_schedule(plan)}."
    elif len(result.plans) == 1:
        verdict = f"The plan is to inspect {_schedule(plan)}{', which meets the limits' * limited}."
    else:
        verdict = f"Inspect {_schedule(plan)}: the cheapest plan{' within the limits' * limited}."
    year, worst = max(enumerate(plan.by_year, 1), key=lambda at: (not at[1].is_bound, at[1].value))
    peak = "" if worst.is_bound else f", and {worst} in year {year}, the worst"
    return [
        verdict,
        f"The probability of fatal failure is then {plan.probability_of_failure} a year "
        f"on average{peak}. Under one load when new, it is {result.failure_when_new}.",
        f"In {study.years} years, a fleet of {study.fleet:,} can expect {plan.fleet_failures} "
        f"fatal failures and a net present cost of {plan.fleet_net_cost}.",
    ]


def _schedule(plan: Plan) -> str:
    return f"every {_interval(plan)}" if plan.every_years or plan.every_usage else "on no schedule"


def _interval(plan: Plan) -> str:
    intervals = {"year": plan.every_years, "use": plan.every_usage}
    parts = [
        unit if every == 1 else f"{every:,.10g} {unit}s"
        for unit, every in intervals.items()
        if every
    ]
    return " and ".join(parts) or "never"


def _by_plan(
    title: str,
    plans: Sequence[Plan],
    columns: Mapping[str, Sequence[object]],
    detail: bool = False,
) -> Listing:
    """Leaves out the columns that the study gave nothing for."""
    empty = (None, Estimate(0.0))
    kept = {name: cells for name, cells in columns.items() if any(c not in empty for c in cells)}
    rows = list(zip(map(_interval, plans), *kept.values(), strict=True))
    return Listing(title, ["Inspect every", *kept], rows, detail=detail)


def _charts(study: LifeCycleStudy, result: LifeCycleResult) -> list[Chart]:
    plans, years = result.plans, range(1, study.years + 1)
    shown = {_interval(plan): plan for plan in (result.best or plans[0], plans[-1])}
    history = [
        Curve(f"Inspected {_schedule(plan)}", years, plan.by_year) for plan in shown.values()
    ]
    charts = [
        chart_of("Risk through the life", "Year", "Probability of failure", history, (), True)
    ]
    by_years = len({plan.every_years for plan in plans}) > 1
    if len(plans) == 1:
        return charts

    def across(title: str, label: str, figure: str, limit: float | None, log: bool) -> Chart:
        """One line for each interval of the other kind."""
        lines: dict[str, dict[float, Estimate]] = {}
        for plan in plans:
            name = f"And every {plan.every_usage:g} uses" if by_years and plan.every_usage else ""
            interval = (plan.every_years if by_years else plan.every_usage) or 0
            lines.setdefault(name, {})[interval] = getattr(plan, figure) or Estimate(0.0)
        series = [Curve(name, [*at], [*at.values()], "marked") for name, at in lines.items()]
        marks = [Mark("limit", y=limit, colour="evacuate")] if limit else []
        if best := result.best:
            marks.append(Mark("best", x=best.every_years if by_years else best.every_usage))
        interval_label = f"Inspection interval ({'years' if by_years else 'uses'})"
        return chart_of(title, interval_label, label, series, marks, log)

    limits = study.limits
    figures = [
        (
            "Probability of failure",
            "A year",
            "probability_of_failure",
            limits.probability_of_failure,
        ),
        (
            "Fatal accident rate",
            "Deaths in 10⁸ hours",
            "fatal_accident_rate",
            limits.fatal_accident_rate,
        ),
    ]
    risks = [across(*figure, log=True) for figure in figures if getattr(plans[0], figure[2])]
    return [*risks, across("Net cost", "Present value", "net_cost", None, log=False), *charts]
