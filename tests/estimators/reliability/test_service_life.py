import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.reliability import ServiceLifeStudy
from estimators.reliability.deterioration import Rate, updated_rate, walk_modes
from tests.estimators.reliability.closeness import agrees

INCREMENTS = st.lists(st.floats(-1, 1), max_size=8)


def run(deterioration, **keys):
    defaults = {
        "samples": 8192,
        "years": 3,
        "discount_rate": 1 / 9,
        "strength": "1 - damage",
        "load": {"distribution": "uniform", "low": 0, "high": 1},
        "repair_above": 0.15,
        "costs": {"inspection": 1, "repair": 10, "failure": 100},
    }
    return ServiceLifeStudy(deterioration=deterioration, **defaults | keys).run()


def test_the_five_terms_match_a_life_worked_out_in_full():
    result = run({"rate": 0.1, "rate_sd": 0, "increment_sd": 0}, monitoring_years=[0, 1])
    first, second, _ = ([term.value for term in year.terms.values()] for year in result.by_year)
    # The chance of failure in a year equals the damage, and a year's discount is 0.9.
    losses = [100 * 0.9 * 0.1, 100 * 0.81 * 0.9 * 0.2, 100 * 0.729 * 0.72 * 0.3]
    assert first == pytest.approx([0.81, losses[0], 0, 0, sum(losses[1:])], rel=0.01)
    repaired = [0.81 * 0.72, sum(losses[:2]), 10 * 0.81 * 0.9, 100 * 0.729 * 0.72 * 0.1, 0]
    assert second == pytest.approx(repaired, rel=0.01)
    assert result.best.year == 2
    assert agrees(result.cost_without_inspection, sum(losses))
    assert result.failure_when_new.is_bound


def test_monitoring_what_is_already_known_is_worth_nothing():
    [value] = run({"rate": 0.1, "rate_sd": 0, "increment_sd": 0.01}).monitoring
    assert (value.as_published.value, value.causal.value) == (0, 0)


def test_observed_increments_move_the_rate_and_the_risk():
    prior = {"rate": 0.01, "rate_sd": 0.01, "increment_sd": 0.1}
    result = run(prior | {"observed": [0.02] * 10})
    assert (result.rate.mean, result.rate.sd) == pytest.approx((1.2 / 110, 0.1 / np.sqrt(110)))
    worse = run(prior | {"observed": [0.5] * 50})
    assert worse.cost_without_inspection.value > 2 * result.cost_without_inspection.value


@given(INCREMENTS, INCREMENTS, st.floats(0.01, 1))
def test_updating_in_two_steps_equals_updating_in_one(early, late, sd):
    prior = Rate(0.01, 0.02)
    twice = updated_rate(updated_rate(prior, sd, early), sd, late)
    once = updated_rate(prior, sd, early + late)
    assert (twice.mean, twice.sd) == pytest.approx((once.mean, once.sd), abs=1e-12)


@given(st.integers(1, 200))
def test_the_modes_make_a_walk_of_independent_steps(years):
    steps = np.diff(walk_modes(years), axis=0, prepend=0)
    assert np.allclose(steps @ steps.T, np.eye(years))
