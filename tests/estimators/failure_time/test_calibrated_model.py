import csv
from collections import defaultdict

import numpy as np
import pytest

from estimators.failure_time import ForecastSettings
from tests.estimators.failure_time.records import (
    WARNED,
    failing_slope,
    failure_speed,
    forecasts,
    kabasan_ext3,
    record,
    standing,
    states,
)
from tests.shared_data import KABASAN_FAILURE_S, shared_data


def test_it_is_the_default():
    assert ForecastSettings().model == "calibrated"


def test_its_interval_holds_failures_of_any_exponent_where_the_papers_does_not():
    held = defaultdict(list)
    for seed, exponent in enumerate(np.linspace(0.75, 1.4, 14)):
        times = np.arange(550.0)
        wander = np.convolve(np.random.default_rng(seed).normal(0, 0.04, 559), np.ones(10), "valid")
        speed = failure_speed(times, 300, 600, exponent) * np.exp(wander)
        for model in ("calibrated", "paper"):
            last = forecasts(*record(times, speed, seed=seed), model=model)[-1]
            held[model].append(bool(last.t_f) and last.t_f_low <= 600 <= (last.t_f_high or np.inf))
    assert np.mean(held["calibrated"]) >= 0.85
    assert np.mean(held["paper"]) < 0.5


def sampled(spacing):
    """Times up to 570 of a failure at 600."""
    random = np.random.default_rng(0)
    return {
        "sparse": np.arange(0, 571, 15.0),
        "dense": np.arange(0, 570, 0.05),
        "uneven": np.sort(random.uniform(0, 570, 400)),
        "gaps": np.r_[0:100, 250:380, 500:570].astype(float),
        "quickening": np.r_[0:500:20, 500:570:0.05],
    }[spacing]


@pytest.mark.parametrize("spacing", ["sparse", "dense", "uneven", "gaps", "quickening"])
@pytest.mark.parametrize("quantum", [1e-6, 10])
def test_it_needs_no_tuning_for_sampling_or_resolution(spacing, quantum):
    times = sampled(spacing)
    values = np.minimum(times, 300) - 300 * np.log(np.minimum(600 - times, 300) / 300)
    values += np.random.default_rng(1).normal(0, 0.3, len(times))
    issued = forecasts(times, np.round(values / quantum) * quantum)
    assert not set(states(f for f in issued if f.time < 300)) & set(WARNED)
    assert issued[-1].t_f_low < 600 < issued[-1].t_f_high
    assert issued[-1].t_f == pytest.approx(600, abs=15)


def harmless(kind):
    random, times = np.random.default_rng(2), np.arange(5000.0)
    scatter = random.normal(0, 0.02, len(times))
    return times, scatter + {
        "daily cycle": np.sin(times / 15),
        "random walk": random.normal(size=len(times)).cumsum(),
        "spikes": random.standard_cauchy(len(times)),
        "re-zeros": 0.1 * (times % 1500),
        "one step": 50.0 * (times > 2500),
        "a slip that stops": 0.01 * np.minimum(times, 2500) + 50.0 * (times > 2500),
        "a change of speed": np.maximum(0.05 * times, 0.5 * (times - 2000)),
    }[kind]


@pytest.mark.parametrize(
    "kind",
    [
        "daily cycle",
        "random walk",
        "spikes",
        "re-zeros",
        "one step",
        "a slip that stops",
        "a change of speed",
    ],
)
def test_ground_that_holds_gives_no_warning(kind):
    assert not set(states(forecasts(*harmless(kind)))) & set(WARNED)


def test_old_surges_and_re_zeros_do_not_blind_it():
    past = np.arange(20_000.0)
    _, surging = record(past, 20.0 * (past % 4000 < 300))
    times, values = failing_slope()
    issued = forecasts(np.r_[past, times + 20_000], np.r_[surging, values])
    assert standing(issued, 20_560).state == "final"


def test_a_doubtful_acceleration_has_no_upper_bound():
    first = next(forecast for forecast in forecasts(*failing_slope(noise=1)) if forecast.t_f)
    assert (first.state, first.t_f_high) == ("accelerating", None)
    assert 0.5 < first.probability_by(np.inf) < 0.95


def test_the_collapse_rule_fires_between_30_and_2_minutes_before_kabasan_fails():
    warned = [forecast for forecast in forecasts(*kabasan_ext3()) if forecast.state in WARNED]
    fired = next(f.time for f in warned if f.probability_by(f.time + 300) >= 0.5)
    assert 120 < KABASAN_FAILURE_S - fired < 1800
    assert standing(warned, KABASAN_FAILURE_S).time > KABASAN_FAILURE_S - 1


def test_it_times_the_last_length_of_virklers_cracks_from_22_mm():
    specimens = defaultdict(list)
    with shared_data("fatigue/virkler.csv").open() as file:
        for row in csv.DictReader(file):
            specimens[row["sensor"]].append((float(row["time"]), float(row["value"])))
    errors, held = [], []
    for rows in list(specimens.values())[1::2]:
        cycles, lengths = np.array(rows).T
        seen = lengths <= 22
        last = forecasts(cycles[seen], lengths[seen], material="fatigue", critical_value=49.8)[-1]
        errors.append(abs(np.log((last.critical_time - last.time) / (cycles[-1] - last.time))))
        held.append(last.critical_time_low <= cycles[-1] <= last.critical_time_high)
    assert np.exp(np.median(errors)) < 1.25
    assert np.mean(held) >= 0.8
