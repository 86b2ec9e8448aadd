"""Sunshine, surges, coarse sensors, and ground that must not be called quiet."""

import re

import numpy as np
import pytest

from estimators.failure_time import Forecaster
from tests.estimators.failure_time.records import (
    WARNED,
    creep,
    disturbances,
    failing_slope,
    failure_speed,
    feed,
    forecasts,
    record,
    standing,
    states,
    surge_speed,
    warmth,
)


def with_thermometer(times, values, temperatures):
    forecaster = Forecaster()
    issued = map(forecaster.update, times, values, temperatures)
    return [forecast for forecast in issued if forecast]


@pytest.mark.parametrize("interval", [4, 1, 1 / 6])
def test_a_daily_cycle_larger_than_a_days_creep_hides_no_failure(interval):
    times = np.arange(0, 871, interval)
    _, values = record(times, failure_speed(times, 500, 900))
    issued = forecasts(times, values + 36 * warmth(times))
    assert not set(states(f for f in issued if f.time < 600)) & set(WARNED)
    assert standing(issued, 800).t_f is not None
    assert (issued[-1].state, issued[-1].t_f) == ("final", pytest.approx(900, abs=15))


def test_a_thermometer_explains_the_weather_and_so_warns_earlier():
    times, values = failing_slope(onset=500, t_f=900)
    values += 36 * warmth(times)
    alone, aided = (
        next(f.time for f in issued if f.state == "final")
        for issued in (forecasts(times, values), with_thermometer(times, values, 8 * warmth(times)))
    )
    assert 600 < aided < alone - 24


@pytest.mark.parametrize("fault", ["missing", "wild", "runs away", "sticks"])
def test_a_broken_thermometer_fakes_no_failure_and_hides_none(fault):
    times, values = failing_slope(onset=500, t_f=900)
    broken = {
        "missing": np.nan,
        "wild": 6553.5,
        "runs away": 1e4 / (501 - times % 500),
        "sticks": 9,
    }
    temperatures = np.where(times < 300, 15 + 8 * warmth(times), broken[fault])
    issued = with_thermometer(times, values + 36 * warmth(times), temperatures)
    assert not set(states(f for f in issued if f.time < 600)) & set(WARNED)
    late = standing(issued, 880)
    assert (late.state, late.t_f) == ("final", pytest.approx(900, abs=10))


def test_regular_surges_are_not_taken_out_as_a_cycle():
    times = np.arange(700.0)
    speed = np.where(times < 480, 1 + 4 * (times % 24 < 6), 1.0)
    issued = forecasts(*record(times, speed, noise=0.05))
    assert max(abs(f.velocity - 1) for f in issued if f.time > 500) < 0.3


@pytest.fixture(scope="module")
def after_surges():
    """Surges to 9, 6 and 7 times the creep, then a failure at 3600."""
    times = np.arange(3590.0)
    surges = sum(surge_speed(times, *each) for each in ((500, 8), (1400, 5), (2300, 6)))
    wander = np.convolve(np.random.default_rng(0).normal(0, 0.04, 3599), np.ones(10), "valid")
    speed = (failure_speed(times, 3100, 3600) + surges) * np.exp(wander)
    return forecasts(*record(times, speed))


def test_a_failure_after_surges_is_accelerating_from_its_onset_and_is_warned_of(after_surges):
    assert set(states(f for f in after_surges if f.time > 3420)) <= {"accelerating", *WARNED}
    late = standing(after_surges, 3575)
    assert (late.state, late.t_f) == ("final", pytest.approx(3600, abs=10))


def test_a_surge_like_an_earlier_one_is_accelerating_but_not_final(after_surges):
    assert {standing(after_surges, time).state for time in (1390, 2290)} == {"accelerating"}
    assert not set(states(f for f in after_surges if 1000 < f.time < 3100)) & set(WARNED)


@pytest.mark.parametrize(("time", "ratio"), [(1390, 5.5 / 9), (3580, 25 / 9)])
def test_the_reason_compares_it_with_the_fastest_surge_that_stopped(after_surges, time, ratio):
    reason = standing(after_surges, time).reason
    (stated,) = re.findall(r"([\d.]+) times as fast as the fastest surge that stopped", reason)
    assert float(stated) == pytest.approx(ratio, rel=0.3)
    assert "surge that stopped" not in standing(after_surges, 490).reason


@pytest.mark.parametrize("flicker", [0.03, 0.2])
@pytest.mark.parametrize("shift", [0, 0.001])
def test_one_count_is_no_acceleration(shift, flicker):
    """A MEMS angle in counts of 0.056°, which also shifts a little with the other axis."""
    random, times = np.random.default_rng(0), np.arange(2500.0)
    counts = np.round(times / 400 + random.normal(0, flicker, len(times)))
    issued = forecasts(times, 0.056 * counts + shift * (random.random(len(times)) < 0.1))
    assert set(states(issued)) == {"unknown", "quiet"}
    assert not [time for _, time in disturbances(issued) if time > 400]


def test_two_like_outliers_on_a_fine_sensor_do_not_make_it_coarse():
    times, values = failing_slope(noise=0.1)
    values = np.round(np.r_[np.zeros(20), values[:-20]], 1)
    clean = forecasts(times, values)
    issued = forecasts(times, values + 8 * np.isin(times, (60, 90)))
    assert standing(issued, 520).t_f == pytest.approx(standing(clean, 520).t_f, abs=5)


@pytest.mark.parametrize("readings", [20, 300])
@pytest.mark.parametrize("speed", [4, 30])
def test_an_abrupt_rise_in_speed_is_published_at_once_and_is_not_quiet(readings, speed):
    times = np.arange(readings + 4.0)
    issued = forecasts(*record(times, np.where(times < readings, 1, speed), noise=0.05))
    assert standing(issued, readings + 1).velocity == pytest.approx(speed, rel=0.3)
    assert "quiet" not in {standing(issued, time).state for time in times[readings + 1 :]}


def test_an_abrupt_fall_in_speed_is_published_before_it_is_due():
    times = np.arange(310.0)
    issued = forecasts(*record(times, np.where(times < 303, 10, 2), noise=0.05))
    assert standing(issued, 305).velocity == pytest.approx(2, rel=0.3)


def test_a_new_speed_that_lasts_becomes_the_usual_one():
    times = np.arange(600.0)
    assert forecasts(*record(times, np.where(times < 300, 1, 4)))[-1].state == "quiet"


def test_few_noisy_readings_give_an_interval_that_begins_in_time():
    times, in_time = np.arange(0, 99, 2.0), []
    for seed in range(20):
        last = forecasts(*record(times, failure_speed(times, 20, 100), noise=15, seed=seed))[-1]
        assert last.state != "quiet"
        in_time.append(last.t_f is not None and last.t_f_low <= 100)
    assert np.mean(in_time) >= 0.8


def test_a_failure_that_noise_hides_is_not_quiet():
    issued = forecasts(*failing_slope(noise=250))
    assert {standing(issued, time).state for time in (560, 580, 596)} == {"unknown"}
    assert "too noisy" in standing(issued, 560).reason


def test_a_sensor_that_turns_noisy_says_so():
    times, values = creep(speed=0)
    values[300:] *= 100
    last = forecasts(times, values)[-1]
    assert (last.state, "has become too noisy" in last.reason) == ("unknown", True)


def test_a_failure_read_too_seldom_is_not_quiet():
    times, values = failing_slope(onset=480)
    last = forecasts(times[:581:40], values[:581:40])[-1]
    assert (last.time, last.state) == (560, "unknown")


def test_the_first_reading_after_a_long_gap_cannot_be_quiet():
    times, values = creep()
    forecaster = Forecaster()
    feed(forecaster, times[:300], values[:300])
    after = forecaster.update(times[500], values[500])
    assert (after.state, "too seldom" in after.reason) == ("unknown", True)
    assert feed(forecaster, times[501:520], values[501:520])[-1].state == "quiet"
