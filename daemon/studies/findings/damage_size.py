"""The findings of a damage-size study."""

import numpy as np

from daemon.charts.model import Chart, Mark
from daemon.studies.findings.curves import Curve, chart_of
from daemon.studies.findings.parts import Findings, Listing
from estimators.reliability import DamageSizeResult, DamageSizeStudy, Estimate

_READINGS = {
    "joint": "P(failure, not maintained)",
    "given_failure": "P(not maintained | failure)",
    "pointwise": "P(failure | estimate)",
}


def damage_size_findings(study: DamageSizeStudy, result: DamageSizeResult) -> Findings:
    unit = f" ({study.unit})" if study.unit else ""
    listings = [
        Listing(
            f"The threshold under each reading of the accepted risk, {study.accepted_risk:g}",
            ["Accepted risk is", f"Threshold{unit}", "Accidental risk", "Economic risk"],
            [
                [
                    _READINGS[name],
                    each.size or "not needed",
                    each.accidental_risk,
                    each.economic_risk,
                ]
                for name, each in result.thresholds.items()
            ],
            "Accidental: not maintained, and fails. Economic: maintained, but would have held.",
        )
    ]
    if result.diagnoses:
        headings = [f"Estimate{unit}", "True size: mean", "sd", "Probability of failure"]
        rows = [
            [
                f"{d.estimate:.4g}",
                f"{d.size_mean:.4g}",
                f"{d.size_sd:.3g}",
                d.probability_of_failure,
            ]
            for d in result.diagnoses
        ]
        listings.append(Listing("What an estimate says", headings, rows))
    if result.regression:
        terms = [
            [f"β{at}", f"{each:.6g}"] for at, each in enumerate(result.regression.coefficients)
        ]
        listings.append(Listing("The regression", ["Term", "Coefficient"], terms))
    charts = [*_risk_charts(result, unit), *_size_charts(study, result, unit)]
    simulated = bool(result.prior.standard_error)
    return Findings(_conclusions(study, result), listings, charts, simulated)


def _conclusions(study: DamageSizeStudy, result: DamageSizeResult) -> list[str]:
    joint = result.thresholds["joint"]
    prior = f"With no sensor and no maintenance, the probability of failure is {result.prior}."
    if joint.size is None:
        return [
            f"The accidental risk is within {study.accepted_risk:g} with no maintenance.",
            prior,
        ]
    return [
        f"Maintain at an estimate of {f'{joint.size} {study.unit}'.strip()} or more.",
        f"That holds the accidental risk to {study.accepted_risk:g}, "
        f"at an economic risk of {joint.economic_risk}.",
        f"At that estimate the probability of failure is already {joint.failure_at_threshold}; "
        "the table has stricter readings of the accepted risk.",
        prior,
    ]


def _risk_charts(result: DamageSizeResult, unit: str) -> list[Chart]:
    curves, threshold = result.by_estimate, result.thresholds["joint"].size
    estimates, density = np.array(curves.estimates), np.array(curves.density)
    failing = density * [each.value for each in curves.probability_of_failure]
    marks = [Mark("threshold", x=threshold.value)] if threshold else []
    limit = threshold.value if threshold else estimates[-1]
    below = np.append(estimates[estimates < limit], limit)
    above = np.insert(estimates[estimates > limit], 0, limit)
    areas = [
        Curve("Occurrence", curves.estimates, curves.density),
        Curve(
            "Accidental risk", [*below], [*np.interp(below, estimates, failing)], "area", "evacuate"
        ),
        Curve(
            "Economic risk", [*above], [*np.interp(above, estimates, density - failing)], "area", 3
        ),
    ]
    failure = Curve("", curves.estimates, curves.probability_of_failure)
    across = f"Estimated size{unit}"
    return [
        chart_of("Probability of failure by estimate", across, "Probability", [failure], marks),
        chart_of("The two risks, as areas", across, "Probability density", areas, marks),
    ]


def _size_charts(study: DamageSizeStudy, result: DamageSizeResult, unit: str) -> list[Chart]:
    curves, across = result.by_size, f"True size{unit}"
    shown = {f"Estimate {each.estimate:.4g}": each for each in result.diagnoses[:5]}
    beliefs = [Curve(name, curves.sizes, each.posterior) for name, each in shown.items()]
    beliefs.append(Curve("Prior", curves.sizes, curves.prior))
    spread = [
        Estimate(*pair) for pair in zip(curves.estimate_mean, curves.estimate_sd, strict=True)
    ]
    errors = [
        Curve("Mean ± 2 sd", curves.sizes, spread),
        Curve("No error", curves.sizes, curves.sizes),
    ]
    if study.training and result.regression:
        cases = study.training.sizes, result.regression.held_out
        errors.append(Curve("Training cases, each left out", *cases, "dots"))
    charts = [
        chart_of("The true size, before and after", across, "Probability density", beliefs),
        chart_of("The sensor's error", across, f"Estimated size{unit}", errors),
    ]
    if shown and (strengths := _strengths(result, list(shown))):
        charts.append(chart_of("Residual strength", "Strength", "Probability of less", strengths))
    return charts


def _strengths(result: DamageSizeResult, names: list[str]) -> list[Curve]:
    """The distribution of strength that follows from each posterior of the size."""
    order = np.argsort(result.by_size.strength)
    strengths = np.array(result.by_size.strength)[order]
    series = []
    for name, diagnosis in zip(names, result.diagnoses, strict=False):
        shares = np.array(diagnosis.posterior)[order] / sum(diagnosis.posterior)
        below = np.cumsum(shares) - shares / 2
        body = (below > 1e-3) & (below < 1 - 1e-3)
        series.append(Curve(name, [*strengths[body]], [*below[body]]))
    return series if np.ptp(strengths) else []
