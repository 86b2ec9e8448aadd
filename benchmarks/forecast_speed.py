"""Time the default forecaster on one core, beside Metropolis-Hastings and through `replay`.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python -m benchmarks.forecast_speed

Times are processor time. Exits 1 if a target is missed.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.forecast_records import kabasan
from estimators.failure_time import Forecaster, ForecastSettings
from estimators.failure_time.empirical import least_squares, priors_for
from estimators.failure_time.history import unpooled
from estimators.failure_time.metropolis import sampled_posterior
from tests.shared_data import DATA, KABASAN


def seconds(work, repeats=3):
    """The least of several runs, so the first one's compiling does not count."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def feed(forecaster, times, values):
    readings = zip(times.tolist(), values.tolist(), strict=True)
    return sum(forecaster.update(*reading) is not None for reading in readings)


def state_bytes(state):
    if isinstance(state, dict):
        return sum(map(state_bytes, state.values()))
    return np.asarray(state).nbytes


def update_beside_refit():
    """On 1,000 readings of Eq. 6, ending so near failure that every update is a full refit."""
    times = np.arange(1000.0)
    values = -100 * np.log(1020 - times) + np.random.default_rng(0).normal(0, 0.3, 1000)
    forecaster = Forecaster()
    feed(forecaster, times[:-50], values[:-50])
    snapshot = forecaster.snapshot()

    def updates():
        forecaster.restore(snapshot)
        assert feed(forecaster, times[-50:], values[-50:]) == 50

    def refit():
        bins = unpooled(times, values)
        priors = priors_for(bins, ForecastSettings())
        sampled_posterior(bins, priors, least_squares(bins, priors.nearest, priors.farthest))

    update, sampled = seconds(updates, 10) / 50, seconds(refit, 10)
    print(f"an update that refits: {update * 1e3:.2f} ms")
    print(f"Metropolis-Hastings: {sampled * 1e3:.0f} ms, {sampled / update:.0f} times as much")
    return sampled / update >= 100


def kabasan_replay():
    record = kabasan()[0]
    alone = seconds(lambda: feed(Forecaster(), record.times, record.values)) / len(record.times)
    print(f"Kaba-san Ext.3, forecaster alone: {alone * 1e6:.1f} µs a reading")

    whole_file = replay_rate("the whole file")
    replay_rate("Ext.3 only", "--sensor", "Ext.3_raw_(m)")
    return whole_file >= 20_000


def replay_rate(name, *options):
    """Readings a second through the command, start-up included."""

    def run(*words):
        command = [Path(sys.executable).with_name("brinkwatch"), *words, DATA / KABASAN, *options]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.run(command, check=True, capture_output=True).stdout
        return output, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    readings = run("read")[0].count(b"\n") - 1
    spent = min(run("replay", "--json")[1] for _ in range(3))
    print(f"replay, {name}: {readings:,} readings in {spent:.1f} s, {readings / spent:,.0f}/s")
    return readings / spent


def long_record():
    """Steady, noisy creep: the next 50,000 readings after 10⁵ and after 10⁶, timed in turns."""
    times = np.arange(1.05e6)
    values = 0.05 * times + np.random.default_rng(0).normal(size=len(times))
    forecaster, snapshots, fed = Forecaster(), {}, 0
    for length in (100_000, 1_000_000):
        feed(forecaster, times[fed:length], values[fed:length])
        snapshots[length], fed = forecaster.snapshot(), length

    def carry_on(length):
        forecaster.restore(snapshots[length])
        ahead = slice(length, length + 50_000)
        return seconds(lambda: feed(forecaster, times[ahead], values[ahead]), repeats=1) / 50_000

    costs = np.min([[carry_on(length) for length in snapshots] for _ in range(7)], axis=0)
    sizes = [state_bytes(snapshot) for snapshot in snapshots.values()]
    for length, cost, size in zip(snapshots, costs, sizes, strict=True):
        print(f"after {length:,} readings: {cost * 1e6:.1f} µs a reading, {size:,} bytes")
    return costs[1] < 1.5 * costs[0] and max(sizes) <= 100_000


if __name__ == "__main__":
    sys.exit(not all([update_beside_refit(), kabasan_replay(), long_record()]))
