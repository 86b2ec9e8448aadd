"""Units, zeros, signs, clocks and restarts change nothing on a troubled record either."""

from functools import cache

import numpy as np
import pytest

from estimators.failure_time import Forecaster
from tests.estimators.failure_time.records import disturbances, failing_slope, warmth


def troubled():
    times, values = failing_slope(onset=200, t_f=400)
    values += 30 * warmth(times) + 900 * np.isin(times, (3, 150, 151, 380)) - 400 * (times >= 250)
    temperatures = 15 + 8 * warmth(times) + np.random.default_rng(1).normal(0, 0.2, len(times))
    return times, values, temperatures


def run(times, values, temperatures):
    return [each for each in map(Forecaster().update, times, values, temperatures) if each]


@cache
def expected():
    issued = run(*troubled())
    assert (len(disturbances(issued)), issued[-1].state) == (5, "final")
    return issued


@pytest.mark.parametrize(
    ("time_unit", "origin", "scale", "zero"),
    [(3600, 1.8e9, 1, 0), (1 / 24, 0, -1e-3, 77), (0.731, -5000, 4e6, -1e3)],
)
def test_units_zeros_and_signs_change_no_forecast(time_unit, origin, scale, zero):
    times, values, temperatures = troubled()
    issued = run(times * time_unit + origin, scale * (values + zero), 1.8 * temperatures + 32)
    assert [f.state for f in issued] == [f.state for f in expected()]
    t_f, wanted = (np.array([f.t_f for f in each], dtype=float) for each in (issued, expected()))
    np.testing.assert_allclose((t_f - origin) / time_unit, wanted, rtol=1e-4)


def test_a_restart_at_every_reading_changes_no_forecast():
    forecaster, issued = Forecaster(), []
    for reading in zip(*troubled(), strict=True):
        snapshot, forecaster = forecaster.snapshot(), Forecaster()
        forecaster.restore(snapshot)
        issued.append(forecaster.update(*reading))
    assert [each for each in issued if each] == expected()
