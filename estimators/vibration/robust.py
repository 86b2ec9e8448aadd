"""The robust test of one window: faults, tones, the modes' change, and what that means."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.criterion import judge, limits_of
from estimators.vibration.differences import Differences
from estimators.vibration.faults import (
    FaultKind,
    add_to_tally,
    dead_channels,
    listed,
    new_tally,
    value_faults,
)
from estimators.vibration.losses import Signatures, estimate_losses, fits_one_loss, is_uniform
from estimators.vibration.measurement import ModalModel
from estimators.vibration.normal import Departure, Normal
from estimators.vibration.scrutiny import Look, Scrutiny
from estimators.vibration.statistic import Limits
from estimators.vibration.window import Change, Window, untested

if TYPE_CHECKING:
    from estimators.vibration.reference import Reference

FEWEST_BLOCKS = 8
# The null space must keep this many dimensions when channels are left out.
LEAST_NULL_SPACE = 3
# A lesser shift of one channel may be the work of damage beside it.
SURE_SHIFT = 0.25
# A frequency with a larger standard error counts as not found.
LOST = 0.05


@dataclass(frozen=True, eq=False)
class ModalFit:
    """The numbers behind a robust reference of format 2."""

    scale: Floats  # [channels]: each channel's healthy level
    model: ModalModel
    normal: Normal
    signatures: Signatures
    false_alarm_rate: float
    misfit: float  # the residual that a healthy window leaves, times its products
    liveliness: Floats  # [channels]
    stuck_limit: Floats  # [channels]

    robust = True

    @property
    def rows(self) -> int:
        return self.model.rows

    @property
    def order(self) -> int:
        return int(self.model.instruments.shape[1])

    @property
    def mode_shapes(self) -> Complexes:
        return self.model.modes.shapes

    def limits(self, blocks: int) -> Limits:
        return limits_of(self.normal, self.signatures, blocks, self.false_alarm_rate)

    def threshold(self, blocks: int) -> float:
        return self.limits(blocks).threshold

    def loosened(self, shifts: Floats) -> "ModalFit":
        """Lets the frequencies vary together by these shares."""
        trend = np.pad(shifts, (0, self.model.parameters - len(shifts)))
        return replace(self, normal=self.normal.loosened(np.outer(trend, trend)))


def judge_window(
    reference: "Reference", fit: ModalFit, samples: Floats, temperature: float | None
) -> Window:
    """`samples` holds NaN where a value is missing."""
    # NaN equals nothing and is no extreme, so a gap counts for nothing in the tally.
    add_to_tally(tally := new_tally(samples.shape[1]), samples)
    faults = value_faults(tally, fit.stuck_limit) | _silent_channels(samples)
    differences = _differences(reference, fit, samples, faults)
    enough = differences.blocks >= max(FEWEST_BLOCKS, reference._blocks // 4)
    if enough:
        dead = dead_channels(*differences.own_covariances(), differences.products, fit.liveliness)
        if dead.keys() - faults.keys():
            faults = dead | faults
            differences = _differences(reference, fit, samples, faults)
    kept = [channel for channel in range(reference.channels) if channel not in faults]
    if not enough or (faults and not _has_room(fit.model, len(kept))):
        return untested(reference, faults)

    scrutiny = Scrutiny(differences, fit.model, fit.misfit)
    verdict = partial(_verdict, reference, fit, temperature=temperature)
    look = scrutiny.look(kept)
    window = verdict(look, faults)
    for _ in range(2):  # a strong tone can hide a weaker one
        if not (window.indication or scrutiny.fits_poorly(look)):
            return window
        if not (again := scrutiny.without_hidden_tones(look, np.diag(fit.normal.error))):
            break
        look, window = again, verdict(again, faults)
    if _may_be_a_sensor(fit, scrutiny, look, window) and (
        found := scrutiny.without_shifted_channel(look)
    ):
        again, size = found
        more: dict[int, FaultKind] = dict.fromkeys(set(kept) - set(again.kept), "shifted")
        without = verdict(again, faults | more)
        if size > SURE_SHIFT or not without.indication:
            look, window, faults = again, without, faults | more
    if window.indication and (bent := scrutiny.with_bent_shapes(look)).fit is not look.fit:
        return verdict(bent, faults)
    return window


def _may_be_a_sensor(fit: ModalFit, scrutiny: Scrutiny, look: Look, window: Window) -> bool:
    # Of two channels, there is no telling which has shifted.
    if len(look.kept) < 3 or not _has_room(fit.model, len(look.kept) - 1):
        return False
    if window.indication and window._departure:
        return not fits_one_loss(window._departure, fit.signatures)
    return scrutiny.fits_poorly(look)


def _silent_channels(samples: Floats) -> dict[int, FaultKind]:
    """Those that miss much of what others have. Lesser losses are gaps in all."""
    if not np.isnan(samples.sum()):
        return {}
    present = np.sum(~np.isnan(samples), axis=0)
    return {int(channel): "silent" for channel in np.flatnonzero(present < present.max() / 2)}


def _differences(
    reference: "Reference", fit: ModalFit, samples: Floats, faults: dict[int, FaultKind]
) -> Differences:
    if faults:
        samples = samples.copy()
        samples[:, list(faults)] = 0.0
    return Differences(samples, fit.scale, fit.model.rows, reference.window_samples)


def _has_room(model: ModalModel, channels: int) -> bool:
    """Whether so many channels can still tell the modes apart."""
    return bool(model.rows * channels - model.instruments.shape[1] >= LEAST_NULL_SPACE)


def _verdict(
    reference: "Reference",
    fit: ModalFit,
    look: Look,
    faults: dict[int, FaultKind],
    temperature: float | None,
) -> Window:
    found, normal, modes = look.found, fit.normal, len(reference.modes)
    if faults or look.tones:
        # Seen in this way, the reference's own records would have given a slightly other mean.
        normal = normal.loosened(found.covariance / reference.windows)
    departure, statistic, threshold = judge(
        normal, fit.signatures, found, temperature, fit.false_alarm_rate
    )
    indication = statistic > threshold
    uniform = indication and is_uniform(departure, fit.signatures, modes)
    shifts, errors = found.change.tolist(), np.sqrt(found.covariance.diagonal()).tolist()
    frequencies = [
        mode.frequency_hz * math.exp(shift) if error < LOST and abs(shift) < 1 else None
        for mode, shift, error in zip(reference.modes, shifts, errors, strict=False)
    ]
    if not indication and not any(frequencies):
        # Silence is not health: no mode was heard, as when a tone drowns them all.
        return untested(reference, faults)
    window = Window(
        end=0,
        statistic=statistic,
        threshold=threshold,
        indication=indication,
        frequencies_hz=tuple(frequencies),
        faults=listed(faults),
        change=_kind(normal, departure, indication, uniform, bool(faults), bool(look.tones)),
        tones_hz=tuple(tone.centre * reference.rate_hz for tone in look.tones),
        environment_shift=departure.position if normal.environment else None,
        dulled=_dulled(fit, departure) if faults else None,
        _measurement=found,
        _departure=departure,
        _temperature=temperature,
    )
    if not reference.elements:
        return window
    losses, likeliest = estimate_losses(departure, fit.signatures, reference.elements)
    element = reference.elements[likeliest] if likeliest is not None else None
    return replace(window, losses=losses, element=element if indication and not uniform else None)


def _kind(
    normal: Normal, departure: Departure, indication: bool, uniform: bool, faults: bool, tones: bool
) -> Change | None:
    if indication:
        # A reference that knows its environment has already allowed for all that it can do.
        return "environment" if uniform and normal.environment is None else "structure"
    if faults or tones:
        return "sensor" if faults else "tone"
    if normal.environment is None:
        return None
    direction = normal.environment.direction
    moved = departure.position**2 * (direction @ np.linalg.solve(departure.own, direction))
    return "environment" if moved > 9 else None


def _dulled(fit: ModalFit, departure: Departure) -> float:
    """For the element that suffers most or, without a structure, for the mode that does."""
    modes = np.eye(fit.model.parameters)[:, : fit.normal.modes]
    directions = fit.signatures.slopes if len(fit.signatures.elements) else modes
    usual, now = (
        np.sum(directions * np.linalg.solve(own + departure.shared, directions), axis=0) + 1e-100
        for own in (fit.normal.error, departure.own)
    )
    return max(1.0, float(np.sqrt(np.max(usual / now))))
