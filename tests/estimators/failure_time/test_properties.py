"""Units, zeros, signs, clocks and restarts change nothing; no finite reading breaks anything."""

import math
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from estimators.failure_time import Forecaster, ForecastSettings
from tests.estimators.failure_time.records import MODELS, feed, forecasts, states, surge

pytestmark = pytest.mark.parametrize("model", MODELS)
# Each example replays a whole record, so shrinking a failure would take minutes.
repeatable = settings(max_examples=8, phases=[Phase.generate])

TIMES = ("time", "t_f", "t_f_low", "t_f_high", "segment_start", "inverse_velocity_t_f")
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@cache
def eventful(model, quantum):
    """A record that passes through every state, and its forecasts."""
    times, values = surge(then=10, until=1100)
    values[900:] = values[900]
    if quantum:
        values = np.round(values / quantum) * quantum
    issued = forecasts(times, values, model=model)
    assert set(states(issued)) == {"unknown", "quiet", "accelerating", "final", "overdue"}
    return times, values, issued


def column(issued, name):
    return np.array([getattr(forecast, name) for forecast in issued], dtype=float)


@repeatable
@given(
    log_unit=st.floats(-9, 9),
    sign=st.sampled_from([1, -1]),
    zero=st.floats(-1e4, 1e4),
    quantum=st.sampled_from([0, 0.5]),
)
def test_the_unit_zero_and_sign_change_no_forecast(model, log_unit, sign, zero, quantum):
    times, values, expected = eventful(model, quantum)
    scale = sign * 10**log_unit
    issued = forecasts(times, scale * (values + zero), model=model)
    assert [f.state for f in issued] == [f.state for f in expected]
    for name in (*TIMES, "cv", "r2"):
        np.testing.assert_allclose(column(issued, name), column(expected, name), rtol=1e-4)
    velocity = column(issued, "velocity") / scale
    np.testing.assert_allclose(velocity, column(expected, "velocity"), rtol=1e-4, atol=1e-9)


@repeatable
@given(log_unit=st.floats(-2, 6.5))
def test_the_unit_of_time_changes_no_forecast(model, log_unit):
    times, values, expected = eventful(model, 0)
    issued = forecasts(times * 10**log_unit, values, model=model)
    assert [f.state for f in issued] == [f.state for f in expected]
    for name in TIMES:
        actual = column(issued, name) / 10**log_unit
        np.testing.assert_allclose(actual, column(expected, name), rtol=1e-4)


@repeatable
@given(origin=st.integers(-(2**32), 2**32))
def test_the_origin_of_time_changes_only_the_offset(model, origin):
    times, values, expected = eventful(model, 0)
    issued = forecasts(times + origin, values, model=model)
    assert [(f.state, f.cv, f.r2) for f in issued] == [(f.state, f.cv, f.r2) for f in expected]
    for name in TIMES:
        np.testing.assert_array_equal(column(issued, name), column(expected, name) + origin)


def assert_plain(state):
    if type(state) in (dict, list):
        for item in state.values() if type(state) is dict else state:
            assert_plain(item)
    else:
        assert type(state) in (str, int, float, bool, type(None), np.ndarray)


def test_a_restart_at_every_reading_changes_no_forecast(model):
    times, values, expected = eventful(model, 0.5)
    forecaster, issued = Forecaster(ForecastSettings(model=model)), []
    for time, value in zip(times, values, strict=True):
        snapshot, latest = forecaster.snapshot(), forecaster.latest
        assert_plain(snapshot)
        forecaster.update(time, 1e6)  # must not reach the snapshot
        forecaster = Forecaster(ForecastSettings(model=model))
        forecaster.restore(snapshot)
        assert forecaster.latest == latest
        issued += feed(forecaster, [time], [value])
    assert issued == expected


@pytest.mark.parametrize("key", ["version", "model"])
def test_a_foreign_snapshot_is_refused(model, key):
    forecaster = Forecaster(ForecastSettings(model=model))
    with pytest.raises(ValueError, match=key):
        forecaster.restore(forecaster.snapshot() | {key: "other"})


def assert_finite(issued):
    assert issued
    for forecast in issued:
        numbers = [x for x in asdict(forecast).values() if isinstance(x, float)]
        assert all(type(x) is float and math.isfinite(x) for x in numbers), forecast
        assert 0 <= forecast.probability_by(forecast.time + 1) <= 1
        assert (forecast.t_f is None) == (forecast.state in ("unknown", "quiet"))


@settings(repeatable, max_examples=100)
@given(st.dictionaries(FINITE, FINITE, min_size=12, max_size=60), st.booleans())
@pytest.mark.filterwarnings("error")
def test_arbitrary_finite_readings_give_finite_forecasts(model, readings, rising):
    times = sorted(readings)
    values = sorted(readings.values()) if rising else [readings[time] for time in times]
    assert_finite(forecasts(times, values, model=model, critical_value=1.0))


@settings(repeatable, max_examples=40)
@given(st.floats(-320, 303), st.floats(-320, 303), FINITE)
@pytest.mark.filterwarnings("error")
def test_a_collapse_at_any_scale_gives_finite_forecasts(model, log_time, log_value, stuck_at):
    times, values, _ = eventful(model, 0)
    values = np.where(times < 560, values * 10**log_value, stuck_at)[400:620]
    assert_finite(forecasts(times[400:620] * 10**log_time, values, model=model, critical_value=1.0))
