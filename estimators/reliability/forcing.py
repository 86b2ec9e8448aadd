"""Importance sampling of a history: rare turns of events are forced, and weighed back.

Half of the lives are left alone. Each of the others is interfered with from one step, chosen
evenly. A life's weight is its true chance over its chance under that whole mixture, given its
history so far. So the weights are unbiased at every step, and never more than 2.
"""

import numpy as np
from scipy import special

from estimators.reliability.arrays import Flags, Floats, Values


class _Forcing:
    def __init__(self, normals: Floats, steps: int) -> None:
        self._steps, self._step = steps, 0
        self._chosen = np.floor(2 * steps * special.ndtr(normals)) + 1
        # The sum, over the steps so far, of how much likelier forcing that step makes this history.
        self._gain: Values = 0.0

    @property
    def weights(self) -> Values:
        return 2 * self._steps / (2 * self._steps - self._step + self._gain)


class ForcedMisses(_Forcing):
    """From its step on, no inspection of a life finds anything.

    A well-inspected structure fails after a run of misses, which chance alone would seldom show.
    """

    def advance(self) -> None:
        self._step += 1
        self._gain = self._gain + 1

    def found(self, chances: Values, rng: np.random.Generator) -> Flags:
        found = (rng.random(len(self._chosen)) < chances) & (self._step < self._chosen)
        gain = np.minimum(self._gain, 1e200) / np.maximum(1 - chances, 1e-100)
        self._gain = np.where(found, 0.0, gain)
        return np.asarray(found)


class ForcedAccidents(_Forcing):
    """At its step, a life has an accident."""

    def advance(self, chance: float, rng: np.random.Generator) -> Flags:
        self._step += 1
        struck = (rng.random(len(self._chosen)) < chance) | (self._step == self._chosen)
        self._gain = self._gain + struck / chance
        return np.asarray(struck)
