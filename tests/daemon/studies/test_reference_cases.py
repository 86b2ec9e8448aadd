"""Two fully specified cases a paper, run from study files, against independent quadrature."""

import json

import numpy as np
import pytest

from daemon.studies.reading import parse_study
from estimators.reliability import runner
from estimators.reliability.detection import chi_square_indication
from estimators.reliability.deterioration import Rate, updated_rate
from tests.daemon.studies.texts import edited, example
from tests.estimators.reliability.closeness import agrees
from tests.shared_data import shared_data


@pytest.fixture(scope="module")
def reference():
    return json.loads(shared_data("reliability-reference.json").read_text())


def series_system(samples, *changes):
    text = example("series-system").partition("[sweep]")[0]
    return parse_study(f"samples = {samples}\n" + edited(text, *changes)).run()


@pytest.mark.parametrize(
    ("name", "spread"), [("A_resistance_cov_0p1", "cov"), ("B_resistance_abs_sd_0p1", "sd")]
)
def test_the_series_system_of_doehler_and_thoens(reference, name, spread):
    case = reference["doehler_thoens"]["cases"][name]
    for row in case["rows"]:
        result = series_system(
            100_000 if row is case["rows"][0] else 30_000,
            ("cov = 0.1", f"{spread} = 0.1"),
            ("resistance_correlation = 0.5", f"resistance_correlation = {row['rho_R']}"),
            ("damage_correlation = 0.5", f"damage_correlation = {row['rho_D']}"),
        )
        [found] = result.assessments
        assert agrees(result.calibrated, case["muR"])
        assert agrees(found.prior, row["prior"])
        assert agrees(found.no_indication, row["P_no_indication"])
        assert agrees(found.given_no_indication, row["posterior"])
        assert agrees(found.limit_states["bar2"], case["extra"]["damaged_component"])


def test_human_error_limits_what_a_better_test_can_give(reference):
    extra = reference["doehler_thoens"]["cases"]["A_resistance_cov_0p1"]["extra"]
    for change, truth in [
        (("human_factor = 0.95", "human_factor = 1"), extra["posterior_without_human_error"]),
        (("10_000", "1_000"), extra["posterior_vs_scale_of_F"]["0.1"]),
        (("10_000", "1_000_000"), extra["posterior_vs_scale_of_F"]["100"]),
    ]:
        assert agrees(series_system(30_000, change).assessments[0].given_no_indication, truth)


def test_the_probability_of_indication(reference):
    table = reference["doehler_thoens"]["PoI_without_human_error"]
    losses = np.array([key.strip("()").split(",") for key in table], dtype=float).T
    found = chi_square_indication(losses, 10_000 * np.array([[0.2, 0.05], [0.05, 0.4]]), 0.01)
    assert found == pytest.approx([row["PoI"] for row in table.values()], rel=1e-5)


@pytest.mark.parametrize("name", ["A", "B"])
def test_the_delamination_of_iwasaki(reference, name):
    case = reference["iwasaki"]["cases"][name]
    changes = [("mean = 10,", "mean = {prior_scale},"), ("1 + 0.9 *", "{b0} + {b1} *")]
    changes = [(old, new.format(**case["inputs"])) for old, new in changes]
    result = parse_study(edited(example("delamination"), *changes)).run()
    assert agrees(result.prior, case["P_failure"], share=1e-3)
    for found, truth in zip(result.diagnoses, case["estimates"].values(), strict=True):
        assert agrees(found.probability_of_failure, truth["PoF"], share=1e-3)
        figures = [truth[key] for key in ("density_of_estimate", "post_mean", "post_sd")]
        assert [found.density, found.size_mean, found.size_sd] == pytest.approx(figures, rel=1e-3)
    for reading, truth in case["thresholds"].items():
        found = result.thresholds[reading]
        assert agrees(found.size, truth["threshold_mm"], share=1e-3)
        assert agrees(found.accidental_risk, truth["accidental_joint"], share=1e-3)
        assert agrees(found.economic_risk, truth["economic_joint"], share=1e-3)


@pytest.mark.parametrize("name", ["A_table1_as_printed", "B_guessed_sd_D0_0p4"])
def test_the_slab_bridge_of_koenke(reference, name, monkeypatch):
    # As many lives in fewer batches: a batch's 200 years cost much the same, however many it holds.
    monkeypatch.setattr(runner, "BATCHES", 8)
    case = reference["koenke"]["cases"][name]
    text = edited(example("slab-bridge"), ("sd = 0.4 ", f"sd = {case['sd_D0_mm']} "))
    result = parse_study("samples = 8192\n" + text).run()
    assert agrees(result.failure_when_new, case["initial_Pf"])
    for plan, row in zip(result.plans, case["rows"], strict=True):
        assert plan.every_years == row["interval"]
        assert agrees(plan.probability_of_failure, row["POF"])
        assert plan.probability_of_failure.standard_error < 0.05 * row["POF"]
        # The first year's failures come from other bridges than the lifetime's do.
        assert plan.by_year[0].value > 0.8 * case["initial_Pf"]


@pytest.mark.parametrize("name", ["A_as_printed", "B_small_increment_sd"])
def test_the_service_life_of_qin(reference, name):
    case = reference["qin"]["cases"][name]
    change = ("increment_sd = 0.01", f"increment_sd = {case['sd_Delta']}")
    result = parse_study("samples = 250_000\n" + edited(example("service-life"), change)).run()
    assert case["t_j_opt"] in [result.best.year, *result.equally_good_years]
    best = result.by_year[case["t_j_opt"] - 1]
    assert all(map(agrees, best.terms.values(), case["terms_C1_to_C5_at_opt"]))
    assert all(
        map(agrees, [year.cost for year in result.by_year], case["curve_tj_1_to_50"]["C_SL"])
    )
    assert agrees(result.cost_without_inspection, case["cost_without_inspection"])
    assert agrees(result.failure_without_inspection, case["Pf_50_years_without_repair"])
    first_year = case["first_year_Pf"]
    assert agrees(result.failure_when_new, first_year["none"]["value"])
    assert agrees(result.failure_in_first_year, first_year["with_first_increment"]["value"])
    values = {str(each.year): each for each in result.monitoring}
    for year, truth in case["VoI_slides_reading_by_start_year"].items():
        # In case A the early values are 2e-5, which the reference itself knows only to 1e-3.
        assert agrees(values[year].as_published, truth["VoI"], allowance=truth["abs_uncertainty"])
    for year, truth in case["VoI_causal_reading_by_decision_year"].items():
        assert agrees(values[year].causal, truth["VoI"])


@pytest.mark.parametrize(("name", "sd"), [("sd_0p1", 0.1), ("sd_0p01", 0.01)])
def test_the_corrected_update_of_the_rate(reference, name, sd):
    truth = reference["qin"]["posterior_formula_check"][name]
    found = updated_rate(Rate(0.01, 0.01), sd, [0.02] * 10)
    assert (found.mean, found.sd) == pytest.approx((truth["grid_mean"], truth["grid_sd"]), rel=1e-5)
