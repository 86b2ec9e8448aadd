"""Time the series system beside OpenTURNS' Monte Carlo, at equal error, on one thread.

    pip install openturns
    OPENBLAS_NUM_THREADS=1 python -m benchmarks.reliability

Exits 1 if Brinkwatch is less than ten times as fast, or if the two disagree.
"""

import math
import statistics
import sys
import time
import tomllib
from pathlib import Path

import openturns as ot  # type: ignore[import-not-found, unused-ignore]

from estimators.reliability import Estimate, SystemStudy

EXAMPLE = Path(__file__).parents[1] / "examples" / "studies" / "series-system.toml"
MEAN_RESISTANCE = 6.03543  # both sides are given the calibrated value
SAMPLES, ROUNDS, TARGET = 200_000, 7, 10


def brinkwatch(seed: int) -> Estimate:
    """From the study's keys to its result, including the search for the failure region."""
    keys = tomllib.loads(EXAMPLE.read_text("utf-8"))
    study = SystemStudy(
        seed=seed,
        samples=SAMPLES,
        variables=keys["variables"] | {"mean_resistance": MEAN_RESISTANCE},
        correlations=keys["correlations"],
        limit_states=keys["limit_states"],
    )
    return study.run().assessments[0].prior


def openturns(seed: int, relative_error: float) -> Estimate:
    """With the logarithms as one normal vector, which it samples faster than through a copula."""
    ot.RandomGenerator.SetSeed(seed)
    sd = math.sqrt(math.log1p(0.1**2))
    unit, resistance = -(sd**2) / 2, math.log(MEAN_RESISTANCE) - sd**2 / 2
    correlation = ot.CorrelationMatrix(7)
    correlation[0, 1] = correlation[5, 6] = 0.5
    means = [resistance, resistance, unit, unit, unit, 0.07, 0.07]
    normals = ot.Normal(means, [sd] * 5 + [0.03] * 2, correlation)
    load = ot.WeibullMinMuSigma(3.5, 0.1, 0).getDistribution()
    margin = ot.SymbolicFunction(
        ["r1", "r2", "m1", "m2", "ms", "d1", "d2", "s"],
        ["min(exp(r1 + m1) * (1 - d1), exp(r2 + m2) * (1 - d2)) - exp(ms) * s"],
    )
    inputs = ot.RandomVector(ot.BlockIndependentDistribution([normals, load]))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, inputs), ot.LessOrEqual(), 0)
    simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    simulation.setBlockSize(10_000)
    simulation.setMaximumOuterSampling(10**6)
    simulation.setMaximumCoefficientOfVariation(relative_error)
    simulation.run()
    result = simulation.getResult()
    return Estimate(result.getProbabilityEstimate(), result.getStandardDeviation())


def main() -> int:
    ot.TBB.Disable()
    # The error to match is the scatter between seeds, so it does not rest on our own claim.
    values = [brinkwatch(seed).value for seed in range(100, 200)]
    mean, scatter = statistics.mean(values), statistics.stdev(values)
    print(f"Over 100 seeds: {mean:.4e}, with a scatter of {scatter / mean:.2%}")

    seconds: dict[str, list[float]] = {"Brinkwatch": [], "OpenTURNS": []}
    agree = True
    for seed in range(ROUNDS):
        start = time.process_time()
        ours = brinkwatch(seed)
        middle = time.process_time()
        theirs = openturns(seed, scatter / mean)
        seconds["Brinkwatch"].append(middle - start)
        seconds["OpenTURNS"].append(time.process_time() - middle)
        agree &= abs(theirs.value - mean) < 4 * theirs.standard_error
        print(f"Brinkwatch {ours}    OpenTURNS {ot.__version__} {theirs}")
    medians = {name: statistics.median(each) for name, each in seconds.items()}
    for name, median in medians.items():
        print(f"{name}: {median:.3f} s of CPU, the median of {ROUNDS}")
    ratio = medians["OpenTURNS"] / medians["Brinkwatch"]
    print(f"Brinkwatch is {ratio:.1f} times as fast; the target is {TARGET}")
    return 0 if agree and ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
