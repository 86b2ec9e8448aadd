"""The findings of a system study."""

import math
from collections.abc import Iterable, Sequence

from daemon.charts.model import Chart, Colour
from daemon.site.quantities import describe_number
from daemon.studies.findings.curves import Curve, chart_of
from daemon.studies.findings.parts import Findings, Listing, index_of
from estimators.reliability import Estimate, SystemResult, SystemStudy
from estimators.reliability.system import Assessment

_FAILURE = "Probability of failure"
_COLOURS: dict[str, Colour] = {"Prior": "ink", "No indication": 0, "Indication": "evacuate"}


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
        series = [Curve(name, curve.losses, curve.probabilities) for name, curve in curves]
        title = "What one window can see, before human error"
        charts.append(
            chart_of(title, "Share of stiffness lost", "Probability of indication", series)
        )
    return Findings(_conclusions(study, result, when), listings, charts)


def _conclusions(study: SystemStudy, result: SystemResult, when: str) -> list[str]:
    last = result.assessments[-1]
    conclusions = [_answer(study, last, when)]
    if last.no_indication:
        conclusions += [
            f"The probability of failure{when} is {last.prior}. "
            f"It is {last.given_no_indication} after a window with no indication, "
            f"and {last.given_indication} after one with an indication.",
            f"The chance of no indication is {last.no_indication}.",
        ]
    elif study.detection:
        conclusions.append("To update it by a vibration test, add --reference REF.npz.")
    if wanted := study.calibration:
        held = {name: at for name, at in wanted.given.items() if (name, at) != ("t", 0)}
        state = "" if wanted.given.get("t") else " when new"
        if held:
            undamaged = study.detection and not any(held.values()) and _are_losses(study, held)
            fixed = ", ".join(f"{name} = {at:g}" for name, at in held.items())
            state += f" and undamaged ({fixed})" if undamaged else f", with {fixed}"
        conclusions.append(
            f"{wanted.variable} = {result.calibrated} gives {wanted.limit_state or 'the system'} "
            f"the target of {wanted.target:g}{state}."
            + " The figures above are without that condition."
            * bool(held)
        )
    return conclusions


def _are_losses(study: SystemStudy, names: Iterable[str]) -> bool:
    loss = study.detection.loss if study.detection else {}
    formulas = loss.values() if isinstance(loss, dict) else [loss]
    return set(names) <= {name for formula in formulas for name in formula.names}


def _answer(study: SystemStudy, last: Assessment, when: str) -> str:
    """Against the target, if there is one, and what a test can change of that."""
    prior, quiet, wanted = last.prior, last.given_no_indication, study.calibration
    stated = f"{'below ' * prior.is_bound}{prior.value:.2g}" if quiet else str(prior)
    answer = f"The probability of failure{when} is {stated}"
    if wanted:
        sized = f" to which {wanted.limit_state} was sized" if wanted.limit_state else ""
        answer += f": {_against(prior, wanted.target)} the target of {wanted.target:g}{sized}"
    if quiet is None or prior.is_bound or quiet.is_bound:
        return f"{answer}."
    if prior.value - quiet.value <= 2 * math.hypot(prior.standard_error, quiet.standard_error):
        return f"{answer}. A window with no indication does not lower it."
    fall = min(100 * (1 - quiet.value / prior.value), 99)
    answer += f". A window with no indication lowers it by {fall:.0f} %"
    return answer + (f", to {_against(quiet, wanted.target)} the target." if wanted else ".")


def _against(chance: Estimate, target: float) -> str:
    if chance.value + 2 * chance.standard_error <= target:
        return "within"
    if chance.is_bound:
        return "not known to be within"
    if chance.value - 2 * chance.standard_error <= target:
        return "about"
    times = chance.value / target
    return f"{describe_number(times)} times" if times >= 1.1 else "just above"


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
        Curve(case, values, [_cases(each)[case] for each in found], "marked", _COLOURS[case])
        for case in _cases(found[0])
    ]
    chances = [chance.value for each in found for chance in _cases(each).values()]
    wide = max(chances) > 20 * min(chances)
    return chart_of(f"{_FAILURE} by {name}", name, _FAILURE, series, logarithmic=wide)
