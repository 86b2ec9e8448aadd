"""Compiles or loads the kernels, so that the first window need not wait."""

import numpy as np

from estimators.vibration.blocks import BlockStream
from estimators.vibration.differences import Differences
from estimators.vibration.faults import add_to_tally, new_tally


def warm_up_vibration() -> None:
    samples = np.random.default_rng(0).normal(size=(500, 2))
    add_to_tally(new_tally(2), samples)
    BlockStream(np.ones(2), rows=8, length=64).feed(samples)
    Differences(samples, np.ones(2), rows=6, window_samples=500).hankel()
