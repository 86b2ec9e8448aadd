import numpy as np
import pytest
from scipy import special

from estimators.reliability import ImpossibleStudy, SystemStudy
from tests.estimators.reliability.closeness import agrees, normal


def tail(index):
    return special.ndtr(-index)


def system(limit_states, names="abc", **keys):
    keys = {"variables": dict.fromkeys(names, normal()), "samples": 30_000} | keys
    return SystemStudy(limit_states=limit_states, **keys)


def prior(study):
    return study.run().assessments[0].prior


@pytest.mark.parametrize(
    ("cut_sets", "truth"),
    [
        (None, 1 - (1 - tail(3)) ** 2 * (1 - tail(5))),
        ([["a", "b", "c"]], tail(3) ** 2 * tail(5)),
        ([["a", "b"], ["c"]], 1 - (1 - tail(3) ** 2) * (1 - tail(5))),
    ],
    ids=["series", "parallel", "mixed"],
)
def test_systems_match_the_closed_form_whatever_their_units(cut_sets, truth):
    study = system({"a": "3 - a", "b": "3e9 - 1e9 * b", "c": "5 - c"}, cut_sets=cut_sets)
    [found] = study.run().assessments
    assert agrees(found.prior, truth)
    assert found.prior.standard_error < 0.1 * truth
    assert agrees(found.limit_states["c"], tail(5))


def test_both_modes_of_one_limit_state_are_found():
    found = prior(system({"g": "5 - abs(a)"}))
    assert agrees(found, 2 * tail(5))
    assert found.standard_error < 0.03 * found.value


def test_a_rare_failure_is_found_among_fifty_variables():
    names = [f"x{number}" for number in range(50)]
    found = prior(system({"g": f"5 - ({'+'.join(names)}) / sqrt(50)"}, names))
    assert agrees(found, tail(5))
    assert found.standard_error < 0.1 * found.value


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [prior(system({"g": "4 - a - b"}, samples=4096, seed=seed)) for seed in range(40)]
    scores = [(run.value - tail(4 / np.sqrt(2))) / run.standard_error for run in runs]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_no_failure_seen_is_a_bound_and_not_zero():
    found = prior(system({"g": "1 + a^2"}))
    assert found.is_bound
    assert found.value >= 3 / 30_000


def test_a_system_that_deteriorates_is_assessed_at_each_age():
    found = system({"g": "5 - t / 10 - a"}, years=[0, 10, 30]).run().assessments
    assert [each.year for each in found] == [0, 10, 30]
    assert all(agrees(each.prior, tail(5 - each.year / 10)) for each in found)


@pytest.mark.parametrize(("margin", "sign"), [("z - a", 1), ("-z - a", -1)])
def test_calibration_finds_the_design_and_passes_its_error_on(margin, sign):
    wanted = {"variable": "z", "between": [-50, 50], "target": 1e-6}
    result = system({"g": margin}, calibration=wanted).run()
    assert agrees(result.calibrated, -sign * special.ndtri(1e-6), share=0)
    assert agrees(result.assessments[0].prior, 1e-6)
    fixed = prior(system({"g": f"{-special.ndtri(1e-6)} - a"}))
    assert result.assessments[0].prior.standard_error > fixed.standard_error


def test_a_target_out_of_range_is_refused():
    wanted = {"variable": "z", "between": [0, 1], "target": 1e-6}
    with pytest.raises(ImpossibleStudy, match=r"calibration\.between: the probability stays above"):
        system({"g": "z - a"}, calibration=wanted).run()


def test_a_formula_with_no_value_is_refused_and_not_counted_as_safe():
    with pytest.raises(ImpossibleStudy, match=r"limit_states\.g: has no value"):
        system({"g": "sqrt(2 + a) + 1 - b"}).run()


def test_a_failure_that_a_sharp_test_would_miss_is_still_measured():
    detection = {"loss": "a / 100", "information": [[4e4]], "window_samples": 1, "human_factor": 1}
    [found] = system({"g": "4 - a"}, detection=detection).run().assessments
    damage, limit = np.linspace(-9, 9, 18_001) + 5e-4, -special.ndtri(0.005)
    quiet = np.exp(-(damage**2) / 2) * (tail(2 * damage - limit) - tail(2 * damage + limit))
    assert agrees(found.given_no_indication, quiet[damage > 4].sum() / quiet.sum())
    assert found.given_no_indication.value < 1e-11 < found.prior.value


def test_the_result_depends_on_the_seed_and_not_on_the_cores():
    study, shares = system({"g": "3 - a - b"}), []
    alone = study.run(progress=lambda _, share: shares.append(share))
    assert study.run(workers=2) == alone
    assert system({"g": "3 - a - b"}, seed=1).run() != alone
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
