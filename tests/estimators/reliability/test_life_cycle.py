import numpy as np
import pytest
from scipy import special, stats

from estimators.reliability import LifeCycleStudy
from tests.estimators.reliability.closeness import agrees, normal

NEVER_FAILS = {"fatal": {"above": 1e9}}


def run(**keys):
    defaults = {"years": 10, "samples": 4096, "damage": {"growth_per_year": 1}}
    return LifeCycleStudy(**defaults | {"failures": NEVER_FAILS} | keys).run()


def plan(**keys):
    [only] = run(**keys).plans
    return only


def year_of_failure(**keys):
    [year] = [at for at, chance in enumerate(plan(**keys).by_year, 1) if not chance.is_bound]
    return year


def test_each_step_has_a_load_of_its_own():
    found = plan(steps_per_year=4, strength=3, load=normal(), fleet=40)
    assert agrees(found.lifetime_probability, 1 - special.ndtr(3) ** 40, share=1e-9)
    assert found.probability_of_failure.value == pytest.approx(
        found.lifetime_probability.value / 10
    )
    assert found.fleet_failures.value == pytest.approx(40 * found.lifetime_probability.value)


def test_a_failure_that_needs_nine_misses_in_a_row_is_measured():
    inspection = {"every_years": 1, "detection": 0.9}
    found = plan(inspection=inspection, failures={"fatal": {"above": 9.5}}, samples=20_000)
    assert agrees(found.lifetime_probability, 0.1**9)
    assert found.lifetime_probability.standard_error < 0.05 * 0.1**9
    assert agrees(found.events["repair"], 9 * 0.9)


def test_rare_accidents_are_measured():
    accidents = {"per_year": 1e-8, "damage": normal(5, 1)}
    found = plan(damage={}, accidents=accidents, failures={"fatal": {"above": 5}})
    assert agrees(found.events["accident"], 1e-7)
    assert agrees(found.lifetime_probability, 0.5e-7)


def test_an_accident_is_followed_by_an_inspection():
    accidents = {"per_year": 0.1, "damage": 1}
    found = plan(damage={}, accidents=accidents, inspection={"detection": 1})
    assert agrees(found.events["repair"], 9 * -np.expm1(-0.1))


def test_a_rare_flaw_is_found_without_a_load():
    flaw = {
        "variables": {"a": normal()},
        "damage": {"initial": "max(a, 0)", "growth_per_year": 0.1},
    }
    result = run(**flaw, failures={"fatal": {"above": 6}}, samples=20_000)
    assert agrees(result.plans[0].lifetime_probability, special.ndtr(-5))
    assert agrees(result.failure_when_new, special.ndtr(-6))


def test_damage_starts_by_calendar_or_usage_whichever_is_first():
    keys = {"usage": {"per_year": 100}, "failures": {"fatal": {"above": 3.4}}}
    damage = {"initial": 1, "growth_per_use": 0.01, "starts_after_usage": 450}
    assert year_of_failure(damage=damage, **keys) == 7
    assert year_of_failure(damage=damage | {"starts_after_years": 1.7}, **keys) == 5


def test_growth_may_compound_and_come_from_a_table():
    keys = {
        "variables": {"rate": {"x": [0, 1000], "y": [0, 1000]}},
        "damage": {"initial": 1, "growth_per_year": "rate(damage)"},
        "steps_per_year": 12,
    }
    assert year_of_failure(failures={"fatal": {"above": np.exp(4.98)}}, **keys) == 5
    assert year_of_failure(failures={"fatal": {"above": np.exp(5.02)}}, **keys) == 6


def test_maintenance_holds_growth_back():
    keys = {
        "damage": {"growth_per_year": "since_maintenance"},
        "failures": {"fatal": {"above": 7.9}},
    }
    assert year_of_failure(**keys) == 4
    assert year_of_failure(maintenance={"every_years": 2}, **keys) == 8


def test_minor_failures_are_maintained_and_major_ones_repaired():
    failures = NEVER_FAILS | {"minor": {"above": 2, "cost": 1}, "major": {"above": 4, "cost": 10}}
    found = plan(failures=failures, repair={"cost": 100}, maintenance={"cost": 1000})
    counts = {name: count.value for name, count in found.events.items() if count.value}
    expected = {"minor_failure": 3, "maintenance": 3, "major_failure": 2, "repair": 2}
    assert counts == pytest.approx(expected)
    assert found.cost.value == pytest.approx(3223)
    assert plan(failures=NEVER_FAILS | {"major": {"above": 99}}).events["major_failure"].is_bound
    assert found.lifetime_probability.is_bound


def test_overhauls_and_inspections_follow_calendar_and_usage():
    found = plan(
        usage={"per_year": 100},
        overhaul={"at_years": [2.5, 7]},
        inspection={"every_usage": 400, "detection": 0},
    )
    assert all(agrees(found.events[name], 2) for name in ("overhaul", "inspection", "repair"))


@pytest.mark.parametrize(
    "keys",
    [
        {"usage": {"per_year": 100, "retire_at": 400}},
        {"repair": {"retire_above": 3}, "inspection": {"every_years": 4, "detection": 1}},
    ],
    ids=["worn out", "beyond repair"],
)
def test_a_retired_structure_earns_no_more_and_cannot_fail(keys):
    money = {"revenue": {"per_year": 1}, "costs": {"disposal": -5}}
    found = plan(failures={"fatal": {"above": 6}}, **money, **keys)
    assert agrees(found.revenue, 4)
    assert agrees(found.cost, -5)
    assert found.lifetime_probability.is_bound


def test_money_is_discounted_and_downtime_stops_revenue():
    found = plan(
        discount_rate=0.1,
        years=2,
        usage={"per_year": 100},
        maintenance={"every_years": 1, "cost": 7, "days": 365.25 / 2},
        costs={"purchase": 1000, "per_year": 10, "per_use": 1, "per_day_down": 2},
        revenue={"per_year": 40, "per_use": 3},
    )
    assert found.availability.value == pytest.approx(0.75)
    assert found.cost.value == pytest.approx(1000 + 117 / 1.1 + (60 + 365.25) / 1.21)
    assert found.revenue.value == pytest.approx(340 / 1.1 + 170 / 1.21)


def test_the_fatal_accident_rate_counts_deaths_in_hours_of_exposure():
    found = plan(
        strength=stats.norm.isf(1e-5),
        load=normal(),
        usage={"per_year": 250, "exposure_hours": 1000},
        failures={"fatal": {"deaths": 3}},
    )
    assert found.fatal_accident_rate.value == pytest.approx(3 * 1e-5 / 1000 * 1e8)
    assert found.probability_per_use.value == pytest.approx(1e-5 / 250)


@pytest.mark.parametrize(("limit", "best"), [(None, 5), (1e-3, 2), (1e-9, None)])
def test_the_best_plan_is_the_cheapest_within_the_limit(limit, best):
    result = run(
        strength="5 - damage",
        load=normal(),
        inspection={"every_years": [1, 2, 5], "detection": 1, "cost": 1},
        limits={"probability_of_failure": limit},
    )
    assert (result.best and result.best.every_years) == best
