"""Simulated and real records, and ways to run a forecaster over them."""

from itertools import groupby

import numpy as np

from estimators.failure_time import Forecaster, ForecastSettings
from tests.shared_data import KABASAN, shared_data

MODELS = ("paper", "calibrated")
WARNED = ("final", "overdue")


def forecasts(times, values, **settings):
    forecaster = Forecaster(ForecastSettings(**settings))
    return feed(forecaster, times, values)


def feed(forecaster, times, values):
    issued = (forecaster.update(time, value) for time, value in zip(times, values, strict=True))
    return [forecast for forecast in issued if forecast]


def standing(issued, time):
    return [forecast for forecast in issued if forecast.time <= time][-1]


def states(issued):
    """The states in order, without repeats."""
    return [state for state, _ in groupby(forecast.state for forecast in issued)]


def failure_speed(times, onset, t_f, exponent=1.0):
    """Speed 1 until the onset, then Voight's law."""
    return ((t_f - onset) / np.clip(t_f - times, 1e-9, t_f - onset)) ** exponent


def record(times, speed, noise=0.3, seed=0):
    """Readings of ground that moves at this speed."""
    steps = np.diff(times) * (speed[1:] + speed[:-1]) / 2
    scatter = np.random.default_rng(seed).normal(0, noise, len(times))
    return times, np.concatenate([[0], np.cumsum(steps)]) + scatter


def failing_slope(onset=300, t_f=600, exponent=1.0, **options):
    times = np.arange(t_f - 3.0)
    return record(times, failure_speed(times, onset, t_f, exponent), **options)


def surge(then, until=900, **options):
    """Heads for failure at 600 until 570, when its speed of 10 becomes `then`."""
    times = np.arange(float(until))
    return record(times, np.where(times < 570, failure_speed(times, 300, 600), then), **options)


def kabasan_ext3():
    rows = np.genfromtxt(
        shared_data(KABASAN), delimiter=",", skip_header=5, usecols=(0, 1), encoding="utf-8"
    )
    return rows[~np.isnan(rows).any(axis=1)].T


def disturbances(issued):
    return [(each.kind, each.time) for forecast in issued for each in forecast.disturbances]


def creep(readings=600, speed=1.0, **options):
    return record(np.arange(float(readings)), np.full(readings, speed), **options)


def warmth(times, day=24.0, seed=0):
    """A lopsided daily swing of about ±1, stronger on some days than on others."""
    days = times / day
    weather = np.random.default_rng(seed).normal(0, 0.2, int(days[-1]) + 2)
    strength = np.exp(np.interp(days, np.arange(len(weather)), weather))
    return strength * (np.sin(2 * np.pi * days) + 0.3 * np.sin(4 * np.pi * days + 1))


def surge_speed(times, peak_at, peak):
    """What a surge adds to the speed: it rises over some 300 readings, and dies away."""
    since = times - peak_at
    return peak * np.exp(np.where(since < 0, since / 90, -since / 100))
