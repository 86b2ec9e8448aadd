"""The findings of a system study."""

from collections.abc import Sequence

from daemon.studies.chart import Chart, Series
from daemon.studies.findings.parts import Findings, Listing, index_of
from estimators.reliability import Estimate, SystemResult, SystemStudy
from estimators.reliability.system import Assessment

_FAILURE = "Probability of failure"


def system_findings(study: SystemStudy, result: SystemResult) -> Findings:
    last, ages = result.assessments[-1], [each.year for each in result.assessments]
    when = f" at {last.year:g} years" if last.year else ""
    states = [[name, chance, index_of(chance)] for name, chance in last.limit_states.items()]
    cases = [[name, chance, index_of(chance)] for name, chance in _cases(last).items()]
    listings = [
        Listing(f"The system{when}", ["", _FAILURE, "Reliability index"], cases),
        Listing(f"Each limit state{when}", ["", _FAILURE, "Reliability index"], states),
    ]
    charts = []
    trends = [("age in years", ages, result.assessments)] if len(ages) > 1 else []
    for name, points in result.sweeps.items():
        trends.append((name, [each.value for each in points], [each.assessment for each in points]))
    for name, values, assessments in trends:
        listings.append(_trend_listing(name, values, assessments))
        charts.append(_trend_chart(name, values, assessments))
    if result.indication:
        curves = result.indication.items()
        series = [Series(name, curve.losses, curve.probabilities) for name, curve in curves]
        title = "What one window can see, before human error"
        charts.append(Chart(title, "Share of stiffness lost", "Probability of indication", series))
    return Findings(_conclusions(study, result, when), listings, charts)


def _conclusions(study: SystemStudy, result: SystemResult, when: str) -> list[str]:
    last = result.assessments[-1]
    conclusions = [f"The probability of failure{when} is {last.prior}."]
    if last.no_indication:
        conclusions += [
            f"It is {last.given_no_indication} after a window with no indication, "
            f"and {last.given_indication} after one with an indication.",
            f"The chance of no indication is {last.no_indication}.",
        ]
    elif study.detection:
        conclusions.append("To update it by a vibration test, add --reference REF.npz.")
    if wanted := study.calibration:
        conclusions.append(
            f"{wanted.variable} = {result.calibrated} gives {wanted.limit_state or 'the system'} "
            f"the target of {wanted.target:g}."
        )
    return conclusions


def _cases(assessment: Assessment) -> dict[str, Estimate]:
    cases = {
        "Prior": assessment.prior,
        "No indication": assessment.given_no_indication,
        "Indication": assessment.given_indication,
    }
    return {name: chance for name, chance in cases.items() if chance}


def _trend_listing(name: str, values: Sequence[float], found: Sequence[Assessment]) -> Listing:
    rows = [[f"{at:g}", *_cases(each).values()] for at, each in zip(values, found, strict=True)]
    return Listing(f"{_FAILURE} by {name}", ["", *_cases(found[0])], rows)


def _trend_chart(name: str, values: Sequence[float], found: Sequence[Assessment]) -> Chart:
    series = [
        Series(case, values, [_cases(each)[case] for each in found], "marked")
        for case in _cases(found[0])
    ]
    chances = [chance.value for each in found for chance in _cases(each).values()]
    wide = max(chances) > 20 * min(chances)
    return Chart(f"{_FAILURE} by {name}", name, _FAILURE, series, logarithmic=wide)
