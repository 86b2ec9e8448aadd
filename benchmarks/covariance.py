"""Time the covariance kernel beside NumPy and pyOMA-2, on one thread and in one run.

    pip install -r benchmarks/requirements.txt
    python -m benchmarks.covariance

Unset OPENBLAS_CORETYPE first, or NumPy runs below its best. Exits 1 if a target is missed.
"""

import logging
import sys
import time

import numpy as np
from numba import njit
from pyoma2.functions.ssi import build_hank
from threadpoolctl import threadpool_info, threadpool_limits

from estimators.vibration import Detector, learn_reference
from estimators.vibration.kernel import lag_products
from estimators.vibration.lanes import LANES, add_to, load, multiply_add
from estimators.vibration.simulation import Chain
from tests.structures import plain_statistic

CHANNELS, LAGS, SAMPLES = 8, 20, 10_000
ROUNDS, REPEATS = 300, 3
FLOPS = 2 * CHANNELS**2 * LAGS * SAMPLES
CHAIN = Chain([1.0] * CHANNELS, [700.0] * CHANNELS, range(CHANNELS))


@njit
def only_multiply_adds(values, out, flops):
    """Independent sums that never leave the registers: as fast as this core can go."""
    a, b, c, d, addend = (
        load(values, 1),
        load(values, 2),
        load(values, 3),
        load(values, 4),
        load(values, 0),
    )
    for _ in range(flops // (8 * LANES)):
        a, b = multiply_add(values, 0, a, addend), multiply_add(values, 0, b, addend)
        c, d = multiply_add(values, 0, c, addend), multiply_add(values, 0, d, addend)
    for result in (a, b, c, d):
        add_to(out, 0, result)


def contenders(signal):
    """For each name, the ways of doing it; the fastest counts. Each gets its own best layout."""

    def with_numpy(dtype):
        by_sample, by_channel = signal.astype(dtype), np.ascontiguousarray(signal.T, dtype)
        return [
            lambda: [by_sample[lag : lag + SAMPLES].T @ by_sample[:SAMPLES] for lag in range(LAGS)],
            lambda: [
                by_channel[:, lag : lag + SAMPLES] @ by_channel[:, :SAMPLES].T
                for lag in range(LAGS)
            ],
        ]

    halves, out = np.full(LANES + 4, 0.5, dtype=np.float32), np.zeros(LANES)
    layouts = (signal[:SAMPLES].T, np.ascontiguousarray(signal[:SAMPLES].T))
    return {
        "Numba kernel": [lambda: lag_products(signal, SAMPLES, LAGS)],
        "NumPy float64": with_numpy(np.float64),
        "NumPy float32": with_numpy(np.float32),
        # Ten block rows are 19 lags, and its method "dat", a QR factorisation, is far slower.
        "pyOMA-2 build_hank": [
            lambda y=y, method=method: build_hank(y, y, LAGS // 2, method)
            for y in layouts
            for method in ("cov", "cov_R")
        ],
        "float32 peak": [lambda: only_multiply_adds(halves, out, FLOPS)],
    }


def best_seconds(ways_by_name):
    """Taking turns spreads a busy spell of the machine over everyone."""
    best = dict.fromkeys(ways_by_name, np.inf)
    for _ in range(ROUNDS):
        for name, ways in ways_by_name.items():
            for way in ways:
                for _ in range(REPEATS):
                    start = time.perf_counter()
                    way()
                    best[name] = min(best[name], time.perf_counter() - start)
    return best


def compare_statistics(rng):
    """The largest relative difference from float64 NumPy."""
    reference = learn_reference([CHAIN.accelerations(rng, 20 * SAMPLES)], CHAIN.rate_hz, SAMPLES)
    detector, differences = Detector([reference]), []
    for loss in [0.0] * 10 + [0.05] * 10:
        samples = CHAIN.accelerations(rng, SAMPLES, {1: loss})
        (window,) = detector.feed(samples)
        differences.append(abs(window.statistic / plain_statistic(reference, [samples]) - 1))
    return max(differences)


def main():
    logging.disable(logging.INFO)
    rng = np.random.default_rng(0)
    signal = CHAIN.accelerations(rng, SAMPLES + LAGS - 1).astype(np.float64)
    with threadpool_limits(1):
        seconds = best_seconds(contenders(signal))
        difference = compare_statistics(rng)
    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    print(f"{CHANNELS} channels, {LAGS} lags, {SAMPLES} samples; OpenBLAS for {', '.join(kernels)}")
    ratios = {name: taken / seconds["Numba kernel"] for name, taken in seconds.items()}
    for name, taken in seconds.items():
        print(
            f"{name:20}{taken * 1e3:7.3f} ms{ratios[name]:7.2f} ×{FLOPS / taken / 1e9:7.0f} GFLOP/s"
        )
    print(
        f"The kernel does 7/16 of those products, at {7 / 16 * ratios['float32 peak']:.0%} of peak."
    )
    print(f"The statistic differs from float64 NumPy's by at most {difference:.1e}.")
    met = ratios["NumPy float64"] >= 3 and ratios["pyOMA-2 build_hank"] >= 4 and difference <= 1e-4
    print(f"Targets (3 × float64 NumPy, 4 × pyOMA-2, 1e-4): {'met' if met else 'MISSED'}")
    return not met


if __name__ == "__main__":
    sys.exit(main())
