"""Compiles or loads the kernels, so that the first window need not wait."""

import numpy as np
import scipy

from estimators.vibration.blocks import Blocks
from estimators.vibration.differences import Differences
from estimators.vibration.faults import add_to_tally, new_tally
from estimators.vibration.products import stack_depth
from estimators.vibration.tones import Spectrum, find_tones


def warm_up_vibration() -> None:
    """For testing against any reference. Learning one, for which no alarm waits, takes more."""
    scipy.special.ndtr(0.0)  # SciPy imports this part at its first use, which takes a while
    samples, scale, rows = np.random.default_rng(0).normal(size=(500, 2)), np.ones(2), 6
    add_to_tally(new_tally(2), samples)
    Blocks(samples, scale, np.ones((2 * rows, 2)), len(samples) - stack_depth(rows))
    tone = 100 * np.sin(np.arange(len(samples)))[:, None]
    differences = Differences(samples + tone, scale, rows, len(samples))
    differences.own_covariances()
    find_tones(Spectrum.of(differences), 0.01)
