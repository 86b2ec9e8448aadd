"""The cost of `Forecaster.update`, beside the release's: python -m benchmarks.forecast_cost

The two take turns, and each keeps its least processor time. Exits 1 if a record costs over 1.5
times as much as before.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.forecast_records import ground_that_held, kabasan
from benchmarks.release import THIS_TREE, release

TURNS = 5
# Run in either checkout, so it uses only what every release has.
TIMER = """
import sys, time
import numpy as np
from estimators.failure_time import Forecaster

records = [each.tolist() for each in np.load(sys.argv[1]).values()]
for _ in sys.stdin:
    costs = []
    for readings in records:
        forecaster, start = Forecaster(), time.process_time()
        for reading in readings:
            forecaster.update(*reading)
        costs.append((time.process_time() - start) / len(readings))
    print(*costs, flush=True)
"""


def records():
    times = np.arange(50_000.0)
    failing, sunlit = kabasan()[0], ground_that_held()[0]
    return {
        "steady creep": (times, 0.05 * times + np.random.default_rng(0).normal(size=len(times))),
        "Kaba-san Ext.3": (failing.times, failing.values),
        "a crack meter with a daily cycle": (sunlit.times, sunlit.values),
    }


def turn(timer):
    print(file=timer.stdin, flush=True)
    return [float(cost) for cost in timer.stdout.readline().split()]


def main(earlier):
    named = records()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "records.npz")
        np.savez(file, *map(np.column_stack, named.values()))
        arguments = "-c", TIMER, file
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            subprocess.Popen([earlier.python, *arguments], cwd=earlier.code, **pipes) as old,
            subprocess.Popen([THIS_TREE.python, *arguments], cwd=THIS_TREE.code, **pipes) as new,
        ):
            before, now = np.min([[turn(old), turn(new)] for _ in range(TURNS)], axis=0) * 1e6
    for name, was, cost in zip(named, before, now, strict=True):
        print(f"{name}: {cost:.1f} µs a reading, {cost / was:.2f} times the release's {was:.1f} µs")
    return all(now <= 1.5 * before)


if __name__ == "__main__":
    sys.exit(not main(release()))
