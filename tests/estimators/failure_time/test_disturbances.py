"""Outliers and knocks are reported and leave no trace, and no true movement is taken for one."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from tests.estimators.failure_time.records import (
    WARNED,
    creep,
    disturbances,
    failing_slope,
    forecasts,
    record,
    standing,
    states,
)

T_F = 240


@cache
def slope():
    times, values = failing_slope(onset=120, t_f=T_F)
    return times, values, forecasts(times, values)


def shift_of_the_last_forecast(issued):
    """As a share of the time left."""
    expected = slope()[2][-1]
    return abs(issued[-1].t_f - expected.t_f) / (T_F - expected.time)


@settings(max_examples=20, phases=[Phase.explicit, Phase.generate])
@given(index=st.integers(0, T_F - 7), log_size=st.floats(2, 30), sign=st.sampled_from([1, -1]))
@example(index=0, log_size=5, sign=1)
@example(index=1, log_size=5, sign=-1)
@example(index=9, log_size=5, sign=1)
@example(index=T_F - 7, log_size=2, sign=1)
@example(index=T_F - 7, log_size=2, sign=-1)
def test_one_wild_reading_hardly_moves_the_last_forecast(index, log_size, sign):
    times, values, _ = slope()
    issued = forecasts(times, values + (times == index) * sign * 10**log_size)
    assert shift_of_the_last_forecast(issued) < 0.05
    assert disturbances(issued) == [("outlier", index)]


@pytest.mark.parametrize(
    "wild", [[500, 1000], [900, -900, 400], [65535] * 3, [65535] * 9, [0] * 9], ids=str
)
def test_wild_readings_in_a_row_are_all_outliers(wild):
    times, values, _ = slope()
    values = values.copy()
    values[100 : 100 + len(wild)] = wild
    issued = forecasts(times, values)
    assert disturbances(issued) == [("outlier", 100 + index) for index in range(len(wild))]
    assert shift_of_the_last_forecast(issued) < 0.05


@pytest.mark.parametrize("at", [5, 60, 200])
@pytest.mark.parametrize("size", [200, -200, 1e9])
def test_a_knock_is_measured_and_subtracted(at, size):
    times, values, _ = slope()
    issued = forecasts(times, values + size * (times >= at))
    (knock,) = [each for forecast in issued for each in forecast.disturbances]
    assert (knock.kind, knock.time, knock.size) == ("knock", at, pytest.approx(size, abs=1))
    assert shift_of_the_last_forecast(issued) < 0.05


@pytest.mark.parametrize("stuck_at", [65535, -65535])
def test_a_sensor_that_sticks_and_recovers_fakes_nothing_and_still_warns(stuck_at):
    times, values = failing_slope()
    issued = forecasts(times, np.where((times >= 100) & (times < 200), stuck_at, values))
    assert [kind for kind, _ in disturbances(issued)].count("knock") == 2
    assert not set(states(f for f in issued if f.time < 400)) & set(WARNED)
    late = standing(issued, 570)
    assert late.state == "final"
    assert late.t_f_low < 600 < late.t_f_high


def test_the_papers_model_takes_every_reading():
    times, values, _ = slope()
    assert not disturbances(forecasts(times, values + 500 * (times == 60), model="paper"))


@pytest.mark.parametrize("exponent", [0.5, 1, 2, 3])
def test_a_run_to_failure_is_never_filtered(exponent):
    issued = forecasts(*failing_slope(onset=120, t_f=T_F, exponent=exponent))
    assert not disturbances(issued)
    assert (issued[-1].time, issued[-1].state in WARNED) == (T_F - 4, True)


def test_a_brittle_run_is_never_quiet_and_never_filtered():
    times, values = creep(206)
    values[200:] += 20 * 2.5 ** np.arange(6)
    issued = forecasts(times, values)
    assert not disturbances(issued)
    assert [f.time for f in issued if f.time >= 200] == list(range(200, 206))
    assert "quiet" not in states(f for f in issued if f.time >= 200)


@pytest.mark.parametrize("readings", [1, 2, 4])
@pytest.mark.parametrize("size", [10, 40, 300])
def test_a_slip_under_a_warning_never_reads_as_slowing(size, readings):
    times, values, clean = slope()
    assert standing(clean, 214).state == "final"
    issued = forecasts(times, values + size * np.clip((times - 214) / readings, 0, 1))
    assert set(states(f for f in issued if f.time >= 214)) <= set(WARNED)
    assert issued[-1].t_f_low < T_F < issued[-1].t_f_high


def test_a_jump_brings_a_warning_forward_at_once_but_a_wild_one_no_further():
    times, values, clean = slope()
    ahead, wild, back = (
        forecasts(times[:216], values[:216] + size * (times[:216] == 215))[-1]
        for size in (100, 1e6, -1e6)
    )
    assert {f.state for f in (ahead, wild, back)} == {"final"}
    assert 215 + 2 < ahead.t_f == wild.t_f < back.t_f == standing(clean, 214).t_f


def test_ground_that_fails_in_ever_closer_slips_is_warned_of():
    times, smooth = failing_slope(onset=0, t_f=1000, noise=0)
    _, noise = record(times, np.zeros(len(times)))
    issued = forecasts(times, 40 * np.floor(smooth / 40) + noise)
    assert [kind for kind, _ in disturbances(issued)] == ["knock", "knock"]
    late = standing(issued, 950)
    assert (late.state, late.t_f) == ("final", pytest.approx(1000, abs=25))


def test_re_zeros_stay_knocks_however_regular():
    times, values = creep(1000)
    issued = forecasts(times, values - 200 * (times // 200))
    assert disturbances(issued) == [("knock", time) for time in (200, 400, 600, 800)]


def test_movement_during_a_gap_is_no_knock():
    times, values = failing_slope()
    seen = (times < 350) | (times > 540)
    assert not disturbances(forecasts(times[seen], values[seen]))


@pytest.mark.parametrize(("knock", "sooner"), [(100, True), (-100, False)])
def test_a_knock_never_puts_a_critical_value_off(knock, sooner):
    times, values, _ = slope()
    clean, knocked = (
        forecasts(times[:200], each[:200], critical_value=values[230])[-1].critical_time
        for each in (values, values + knock * (times >= 60))
    )
    assert knocked < clean - 5 if sooner else knocked == pytest.approx(clean, abs=0.5)


def test_a_wild_first_reading_does_not_hide_a_critical_value():
    times, values, _ = slope()
    last = forecasts(times[:200], np.r_[65535, values[1:200]], critical_value=values[220])[-1]
    assert last.critical_time == pytest.approx(220, abs=3)
