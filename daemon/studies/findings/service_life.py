"""The findings of a service-life study."""

from daemon.charts.model import Chart, Mark
from daemon.studies.findings.curves import Curve, chart_of
from daemon.studies.findings.parts import Findings, Listing, in_words
from estimators.reliability import ServiceLifeResult, ServiceLifeStudy


def service_life_findings(study: ServiceLifeStudy, result: ServiceLifeResult) -> Findings:
    best = result.best
    listings = [
        Listing(
            f"Expected present cost with the inspection in year {best.year}",
            ["Term", "Cost"],
            [*([in_words(name), cost] for name, cost in best.terms.items()), ["Total", best.cost]],
        ),
        Listing(
            "The value of monitoring, if the inspection must follow the year",
            ["Year", "Knowing the damage by then", "As published"],
            [[each.year, each.causal, each.as_published] for each in result.monitoring],
            "As published, the choice also uses data from after it is made.",
        ),
        Listing(
            "Probability of failure",
            ["", "Probability"],
            [
                ["In one year, undamaged", result.failure_when_new],
                ["In the first year", result.failure_in_first_year],
                [f"In {study.years} years, uninspected", result.failure_without_inspection],
            ],
        ),
    ]
    return Findings(_conclusions(study, result), listings, _charts(result))


def _conclusions(study: ServiceLifeStudy, result: ServiceLifeResult) -> list[str]:
    best, never = result.best, result.cost_without_inspection
    if best.cost.value < never.value:
        conclusions = [
            f"Inspect in year {best.year}, for an expected cost of {best.cost}.",
            f"With no inspection it is {never}.",
        ]
    else:
        conclusions = [
            f"No inspection pays: the expected cost without one is {never}.",
            f"With one it is at least {best.cost}, in year {best.year}.",
        ]
    if others := ", ".join(map(str, result.equally_good_years)):
        conclusions.append(f"The simulation cannot tell year {best.year} from {others}.")
    most = max(result.monitoring, key=lambda each: each.causal.value)
    if most.causal.value > 2 * most.causal.standard_error:
        conclusions.append(
            f"Monitoring until year {most.year}, and choosing then, "
            f"saves {most.causal} against year {best.year}, before its own cost."
        )
    if study.deterioration.observed:
        rate = f"{result.rate.mean:.4g} a year, with an sd of {result.rate.sd:.3g}"
        conclusions.append(f"The observed increments put the rate at {rate}.")
    return conclusions


def _charts(result: ServiceLifeResult) -> list[Chart]:
    years = [each.year for each in result.by_year]
    costs = [Curve("Total", years, [each.cost for each in result.by_year])]
    costs += [
        Curve(in_words(name), years, [each.terms[name] for each in result.by_year])
        for name in result.best.terms
    ]
    monitoring = result.monitoring
    starts = [each.year for each in monitoring]
    values = [
        Curve("Knowing the damage by then", starts, [each.causal for each in monitoring], "marked"),
        Curve("As published", starts, [each.as_published for each in monitoring], "marked"),
    ]
    best = [Mark("best", x=result.best.year)]
    return [
        chart_of(
            "Service-life cost", "Year of the inspection", "Expected present cost", costs, best
        ),
        chart_of("Value of monitoring", "Year", "Saving", values, [Mark("", y=0)]),
    ]
