"""Measuring a window, and a second look at one that seems changed: is it a tone, or a sensor?"""

from typing import NamedTuple

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.differences import Differences
from estimators.vibration.hidden_tones import hidden_tones
from estimators.vibration.measurement import (
    POOR_FIT,
    Blocks,
    Linearisation,
    Measurement,
    ModalModel,
    follow,
    measure,
)
from estimators.vibration.sensor_shift import oddest_channel
from estimators.vibration.tones import Spectrum, Tone, find_tones

# Leaving out a tone may cost the modes that differ from it by less than this share of a cycle over
# the block rows. The others must keep their usual variance within this factor.
BESIDE_A_TONE, STILL_HEARD = 0.4, 25.0
# A channel has shifted if that explains this share of the excess misfit, if it has changed by this
# much, and mostly as a gain and a delay would change it. Damage bends each mode differently.
ONE_CHANNEL, LEAST_SHIFT, LIKE_A_SENSOR = 0.75, 0.05, 0.85


class Look(NamedTuple):
    found: Measurement
    fit: Linearisation
    blocks: Blocks
    kept: list[int]
    tones: list[Tone]


class Scrutiny:
    def __init__(self, differences: Differences, model: ModalModel, misfit: float = np.inf) -> None:
        """`misfit` is a healthy window's, times its products."""
        self._differences, self._model = differences, model
        self._spectrum = Spectrum.of(differences)
        self.healthy_misfit = misfit / differences.products

    def look(self, kept: list[int]) -> Look:
        """By the channels that are `kept`, and without the tones that are plain to see."""
        model = self._model.of_channels(kept)
        return self._measure(model, kept, find_tones(self._spectrum.of_channels(kept), model.modes))

    def _measure(self, model: ModalModel, kept: list[int], tones: list[Tone]) -> Look:
        model = model.without(tones)
        blocks = self._differences.with_instruments(model.instruments, kept)
        return Look(*measure(model, blocks, self.healthy_misfit), blocks, kept, tones)

    def fits_poorly(self, look: Look) -> bool:
        return look.fit.misfit > POOR_FIT * self.healthy_misfit

    def with_bent_shapes(self, look: Look) -> Look:
        """Last of all, since shapes that are free to bend would chase a tone or a bad channel."""
        found, fit = follow(look.fit, look.blocks, look.found, bending=True)
        return look._replace(found=found, fit=fit)

    def hidden_tones(self, look: Look) -> list[Tone]:
        spectrum, regular = self._spectrum.of_channels(look.kept), self._model.regular
        shifts = look.fit.change[: len(regular)]
        return hidden_tones(spectrum, look.fit.modes, shifts, regular, look.tones)

    def without_hidden_tones(self, look: Look, usual_variances: Floats) -> Look | None:
        """Peaks that the modes do not explain are tones, if the modes are there without them."""
        modes = look.fit.modes
        if not (tones := self.hidden_tones(look)):
            return None
        again = self._measure(self._model.of_channels(look.kept), look.kept, [*look.tones, *tones])
        centres = np.array([tone.centre for tone in again.tones])[:, None]
        beside = np.any(np.abs(centres - modes.cycles) * self._model.rows < BESIDE_A_TONE, axis=0)
        variances = np.diag(again.found.covariance)[: len(beside)]
        heard = variances < STILL_HEARD * usual_variances[: len(beside)]
        return again if np.all(heard | beside) and heard.any() else None

    def without_shifted_channel(self, look: Look) -> tuple[Look, float] | None:
        """With the share by which that channel has changed."""
        excess = max(look.fit.misfit - self.healthy_misfit, self.healthy_misfit / 2)
        odd = oddest_channel(look.fit, len(look.kept))
        if odd.explained < excess / 2 or odd.size < LEAST_SHIFT:
            return None
        again = self.look([each for place, each in enumerate(look.kept) if place != odd.channel])
        # The bad channel may have misled the first fit, so it is judged by the second.
        fit = look.fit.moved_as(again.fit)
        shift = oddest_channel(fit, len(look.kept))
        excess = max(fit.misfit - self.healthy_misfit, self.healthy_misfit / 2)
        is_sure = shift.explained > ONE_CHANNEL * excess and shift.likeness > LIKE_A_SENSOR
        return (again, shift.size) if is_sure and shift.channel == odd.channel else None
