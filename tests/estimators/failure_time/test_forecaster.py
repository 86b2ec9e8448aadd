"""What both models promise."""

import math
from itertools import pairwise

import numpy as np
import pytest

from estimators.failure_time import Forecaster, ForecastSettings
from tests.estimators.failure_time.records import (
    MODELS,
    WARNED,
    failing_slope,
    failure_speed,
    feed,
    forecasts,
    kabasan_ext3,
    record,
    standing,
    states,
    surge,
)

pytestmark = pytest.mark.parametrize("model", MODELS)


def test_the_first_reading_is_unknown_and_becomes_the_latest(model):
    forecaster = Forecaster(ForecastSettings(model=model))
    assert forecaster.latest is None
    first = forecaster.update(1.7e9, 3.0)
    assert (first.time, first.state, first.t_f) == (1.7e9, "unknown", None)
    assert first.probability_by(math.inf) == 0
    assert forecaster.latest is first


@pytest.mark.parametrize(("time", "value"), [(5, 1), (4, 1), (6, math.nan), (math.inf, 1)])
def test_a_bad_reading_is_refused_and_changes_nothing(model, time, value):
    forecaster = Forecaster(ForecastSettings(model=model))
    forecaster.update(5, 1)
    before = forecaster.snapshot()
    with pytest.raises(ValueError, match="time"):
        forecaster.update(time, value)
    np.testing.assert_equal(forecaster.snapshot(), before)


@pytest.mark.parametrize("speed", [0, 0.02, -5])
def test_steady_ground_is_quiet_at_any_speed_and_reported_every_tenth_reading(model, speed):
    times = np.arange(2000.0)
    issued = forecasts(*record(times, np.full(2000, speed)), model=model)
    assert states(issued) == ["unknown", "quiet"]
    assert {b.time - a.time for a, b in pairwise(issued[1:])} == {10}
    assert np.median([f.velocity for f in issued[1:]]) == pytest.approx(speed, rel=0.2, abs=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_creep_a_false_start_a_reset_the_gate_and_a_converging_forecast(model, seed):
    times = np.arange(1497.0)
    false_start = np.where(times < 500, failure_speed(times, 300, 550), 0.3)
    speed = np.where(times < 1000, false_start, 0.3 * failure_speed(times, 1000, 1500))
    issued = forecasts(*record(times, speed, noise=0.1, seed=seed), model=model)

    assert standing(issued, 290).state == "quiet"
    assert standing(issued, 499).t_f is not None
    (reset,) = [f for f in issued if f.reset]
    assert 500 < reset.time < 1000
    assert reset.state == "unknown"
    assert reset.reset.r2_before - reset.reset.r2_after > 0.03
    assert standing(issued, 990).state == "quiet"
    early, late = standing(issued, 1430), standing(issued, 1480)
    assert (early.state, late.state) == ("final", "final")
    assert late.cv < 0.1
    assert late.segment_start > reset.time
    assert late.t_f == pytest.approx(1500, abs=5)
    assert late.t_f_high - late.t_f_low < early.t_f_high - early.t_f_low


def test_a_forecast_is_refreshed_within_a_hundredth_of_the_time_left(model):
    issued = forecasts(*failing_slope(), model=model)
    pairs = [(a, b) for a, b in pairwise(issued) if a.t_f]
    assert len(pairs) > 50
    assert all(b.time - 1 < a.time + 0.01 * (a.t_f - a.time) for a, b in pairs)


def test_a_stricter_gate_passes_later(model):
    passes = [
        next(
            f.time
            for f in forecasts(*failing_slope(), model=model, cv_critical=cv)
            if f.state == "final"
        )
        for cv in (0.1, 0.02)
    ]
    assert passes[0] < passes[1]


def test_probability_rises_through_the_stated_interval(model):
    forecast = standing(forecasts(*failing_slope(), model=model), 560)
    stated = forecast.t_f_low, forecast.t_f, forecast.t_f_high
    assert [forecast.probability_by(time) for time in stated] == pytest.approx([0.05, 0.5, 0.95])
    curve = [forecast.probability_by(time) for time in np.linspace(forecast.time, 1000, 500)]
    assert curve == sorted(curve)
    assert curve[0] == 0
    assert curve[-1] > 0.98


def test_inverse_velocity_stands_beside_the_forecast(model):
    forecast = standing(forecasts(*failing_slope(onset=0), model=model), 560)
    assert forecast.inverse_velocity_t_f == pytest.approx(600, abs=10)


def test_a_warning_is_withdrawn_when_movement_dies_away(model):
    issued = forecasts(*surge(then=0), model=model)
    assert standing(issued, 569).state == "final"
    assert issued[-1].state == "quiet"
    assert "movement has slowed" in {forecast.reason for forecast in issued}


@pytest.mark.parametrize("seed", range(3))
def test_ground_that_stays_fast_never_reads_as_an_all_clear(model, seed):
    issued = forecasts(*surge(then=10, until=3000, seed=seed), model=model)
    afterwards = [forecast for forecast in issued if forecast.time > 569]
    overdue = [forecast for forecast in afterwards if forecast.state == "overdue"]
    assert "quiet" not in states(afterwards)
    assert overdue
    assert all(f.t_f <= f.time and f.probability_by(f.time) == 1 for f in overdue)
    assert (issued[-1].state, issued[-1].velocity) == ("unknown", pytest.approx(10, rel=0.1))


@pytest.mark.parametrize("size", [300, -300])
def test_one_wild_reading_does_not_withdraw_a_warning(model, size):
    times, values = failing_slope()
    values[560] += size
    issued = forecasts(times, values, model=model)
    assert set(states(f for f in issued if f.time >= 555)) <= {*WARNED, "unknown"}
    assert issued[-1].state in WARNED


@pytest.mark.parametrize("sign", [1, -1])
def test_the_time_of_a_critical_value_is_forecast(model, sign):
    times, values = failing_slope(noise=0.1)
    issued = forecasts(times, sign * values, model=model, critical_value=sign * values[570])
    ahead = standing(issued, 520)
    assert ahead.critical_time == pytest.approx(570, abs=10)
    assert ahead.time < ahead.critical_time_low < ahead.critical_time < ahead.critical_time_high
    assert ahead.critical_time < ahead.t_f
    assert issued[-1].critical_time == issued[-1].time


def test_a_critical_value_left_behind_gets_no_time(model):
    last = forecasts(*failing_slope(), model=model, critical_value=-50.0)[-1]
    assert (last.state, last.critical_time) == ("final", None)


def test_the_state_stops_growing(model):
    def size(state):
        if isinstance(state, dict):
            return sum(map(size, state.values()))
        return np.asarray(state).nbytes

    forecaster = Forecaster(ForecastSettings(model=model))
    times, values = record(np.arange(20_000.0), np.zeros(20_000))
    feed(forecaster, times[:2000], values[:2000])
    early = size(forecaster.snapshot())
    feed(forecaster, times[2000:], values[2000:])
    assert size(forecaster.snapshot()) <= 1.1 * early < 100_000


def test_a_warning_stands_through_kabasans_collapse_and_ends_once_the_sensor_sticks(model):
    issued = forecasts(*kabasan_ext3(), model=model)
    assert set(states(f for f in issued if 24_500 < f.time <= 24_629)) <= set(WARNED)
    assert set(states(f for f in issued if f.time > 24_680)) <= {"quiet", "unknown"}
