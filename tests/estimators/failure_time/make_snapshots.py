"""Write snapshots-N.json.xz with the code of a release. Never change a fixture once written.

python -m tests.estimators.failure_time.make_snapshots
"""

import json
import lzma
from pathlib import Path

import numpy as np

from estimators.failure_time import Forecaster, ForecastSettings
from tests.estimators.failure_time.records import MODELS, failing_slope, feed

# Before any reading, before the first fit, on steady ground, and under a warning.
READINGS = (0, 5, 250, 560)


def fixture(version):
    return Path(__file__).with_name(f"snapshots-{version}.json.xz")


def load(version):
    """Snapshots by model, then by the number of readings of `failing_slope` that they have seen."""

    def revive(item):
        return np.reshape(item["array"], item["shape"]) if "array" in item else item

    return json.loads(lzma.decompress(fixture(version).read_bytes()), object_hook=revive)


def snapshot_after(model, readings):
    times, values = failing_slope()
    forecaster = Forecaster(ForecastSettings(model=model))
    feed(forecaster, times[:readings], values[:readings])
    return forecaster.snapshot()


if __name__ == "__main__":
    snapshots = {model: {n: snapshot_after(model, n) for n in READINGS} for model in MODELS}
    text = json.dumps(snapshots, default=lambda a: {"array": a.ravel().tolist(), "shape": a.shape})
    with fixture(Forecaster().snapshot()["version"]).open("xb") as file:
        file.write(lzma.compress(text.encode()))
