import numpy as np
import pytest

from estimators.failure_time import ForecastSettings
from estimators.failure_time.empirical import grid_posterior, least_squares, priors_for
from estimators.failure_time.history import CAPACITY, History, unpooled
from estimators.failure_time.metropolis import sampled_posterior
from tests.estimators.failure_time.records import (
    WARNED,
    failing_slope,
    forecasts,
    kabasan_ext3,
    standing,
)
from tests.shared_data import KABASAN_FAILURE_S, shared_data


def published_curve(readings, noise):
    """Eq. 6 with γ₁ = 5, γ₂ = 40 and t_f = 1000, up to t = 700."""
    times = np.linspace(0, 700, readings)
    scatter = np.random.default_rng(1).normal(0, noise, readings)
    return times, -5 * np.log(1000 - times) + 40 + scatter


def pooled_bins(times, values):
    history = History()
    for time, value in zip(times, values, strict=True):
        history.add(time, value)
    return history.bins


def solve(solver, bins, **priors):
    bounds = priors_for(bins, ForecastSettings(**priors))
    return solver(bins, bounds, least_squares(bins, bounds.nearest, bounds.farthest))


def mean_and_sd(posterior):
    mean = posterior.weight @ posterior.remaining
    return mean, np.sqrt(posterior.weight @ (posterior.remaining - mean) ** 2)


def test_least_squares_reproduces_the_fit_to_virklers_mean_crack():
    rows = np.loadtxt(shared_data("fatigue/virkler-mean.csv"), delimiter=",", skiprows=1)
    fit = least_squares(pooled_bins(*rows.T), 1.0, 1e7)
    assert fit.slope == pytest.approx(13.83, abs=0.01)
    assert fit.gamma2 == pytest.approx(180.45, abs=0.05)
    assert fit.t_f == pytest.approx(270_079, abs=10)
    assert fit.r2 == pytest.approx(0.9988, abs=5e-5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "priors",
    [
        {},
        {"gamma1_mean": 0.01, "gamma1_sd": 0.2},
        {"gamma1_mean": 4.0, "gamma1_sd": 0.3},
        {"t_f_mean": 900.0, "t_f_sd": 40.0},
        {"gamma2_mean": 35.0, "gamma2_sd": 3.0},
        {"horizon": 280.0},
    ],
    ids=str,
)
def test_the_incremental_posterior_agrees_with_metropolis_hastings(priors, sign):
    times, values = published_curve(300, noise=0.5)
    if "gamma2_mean" in priors:
        priors = priors | {"gamma2_mean": sign * priors["gamma2_mean"]}
    mean, sd = mean_and_sd(solve(grid_posterior, pooled_bins(times, sign * values), **priors))
    sampled = solve(sampled_posterior, unpooled(times, sign * values), **priors)
    # The chain holds some 500 independent draws, so its mean errs by about sd / 22.
    assert mean_and_sd(sampled) == pytest.approx((mean, sd), abs=0.15 * sd)


@pytest.mark.parametrize(
    "priors",
    [
        {"gamma1_mean": 4.0, "gamma1_sd": 0.1},
        {"gamma2_mean": 33.0, "gamma2_sd": 1.0},
        {"t_f_mean": 900.0, "t_f_sd": 10.0},
        {"horizon": 200.0},
    ],
    ids=str,
)
def test_a_prior_for_early_failure_pulls_the_forecast_forward(priors):
    bins = unpooled(*published_curve(300, noise=0.5))
    flat, sd = mean_and_sd(solve(grid_posterior, bins))
    assert mean_and_sd(solve(grid_posterior, bins, **priors))[0] < flat - sd


def test_pooling_a_long_segment_leaves_its_posterior_as_it_was():
    times, values = published_curve(20_000, noise=0.5)
    bins = pooled_bins(times, values)
    mean, sd = mean_and_sd(solve(grid_posterior, unpooled(times, values)))
    assert len(bins) == CAPACITY
    assert mean_and_sd(solve(grid_posterior, bins)) == pytest.approx((mean, sd), abs=0.02 * sd)


def test_metropolis_hastings_can_be_selected_and_is_seeded():
    times, values = failing_slope(onset=0, t_f=90, noise=0.5)
    grid = forecasts(times, values, model="paper")
    sampled, again = (forecasts(times, values, model="paper", solver="metropolis") for _ in "12")
    assert sampled == again != grid
    assert sampled[-1].t_f == pytest.approx(grid[-1].t_f, abs=0.1)


def test_the_window_slides_until_the_gate_passes_and_then_all_is_kept():
    issued = forecasts(*failing_slope(noise=0.1), model="paper", window_readings=40)
    sliding = [f.time - f.segment_start for f in issued if f.state == "accelerating"]
    assert set(sliding) == {39}
    assert issued[-1].time - issued[-1].segment_start > 100


def test_it_calls_kabasan_a_minute_ahead_and_not_hours_early():
    issued = forecasts(*kabasan_ext3(), model="paper")
    warned = [forecast for forecast in issued if forecast.state in WARNED]
    minute_before = standing(issued, KABASAN_FAILURE_S - 60)
    assert warned[0].time > 21_000
    assert minute_before.state == "final"
    assert minute_before.t_f == pytest.approx(KABASAN_FAILURE_S, abs=45)
    assert next(f.time for f in warned if f.probability_by(f.time + 300) >= 0.5) < KABASAN_FAILURE_S
