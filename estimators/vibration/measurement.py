"""How far a window's modes have moved, with the uncertainty of that.

The residual SᵀHV is linear only in changes that are small beside a mode's width, and a season
moves a mode by several widths. So S is built anew for the frequencies that the window shows, and
the residual there corrects them: Gauss–Newton steps on the subspace residual. Where nothing has
moved this is the test of Eq. 6 itself. Building S anew also lets it leave out tones and channels.

The *parameters* are the logarithm of each mode's frequency, and then some changes of shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Complexes, Floats, Singles
from estimators.vibration.identification import (
    KnownModes,
    cycles_per_sample,
    damping_ratios,
    pair_modes,
    shape_agreement,
)
from estimators.vibration.tones import Tone

# A tone is treated as noise of this many times its power, which leaves next to nothing of it.
TONE_WEIGHT = 100.0
# A mode is followed to where it has moved by more than this many standard errors.
CLEARLY = 4.0
MOST_STEPS = 5
# The variance of what is not measured, or not tested, at all.
UNKNOWN = 1.0
# Another step is taken while a mode's phase over the block rows moves by this many radians, or its
# shape by this share.
SETTLED = 0.1
LARGEST_SHIFT, LARGEST_BEND = 0.7, 2.0
# With this many times the healthy residual left, the steps may have followed the wrong modes.
POOR_FIT = 4.0

# Each block's HV: [blocks, size, order].
Blocks = Floats | Singles


@dataclass(frozen=True)
class Measurement:
    change: Floats  # [k], since the reference
    covariance: Floats  # [k, k], of `change`, from the scatter of the window's blocks
    blocks: int
    neighbour_correlation: float = 0.0  # of one block with the next


@dataclass(frozen=True, eq=False)
class ModalModel:
    """The healthy structure, as `size` = rows × channels stacked samples show it."""

    poles: Complexes  # [modes]
    columns: Complexes  # [size, modes]: each mode's part of the observability matrix Γ
    other_columns: Floats  # [size, order − 2 · modes]: the part of forces, filters and tones
    noise: Floats  # [size, size]: the covariance of what the past cannot foretell of the future
    past: Floats  # [size, size]: the covariance of the past
    instruments: Floats  # V [size, order]
    shape_changes: Complexes  # [k − modes, channels, modes], for one unit of each parameter
    regular: NDArray[np.bool_]  # [modes]: whether its peak has the shape that its damping gives
    tone_bands: tuple[tuple[float, float], ...] = ()  # in cycles a sample

    @property
    def channels(self) -> int:
        return int(self.shape_changes.shape[1])

    @property
    def rows(self) -> int:
        return len(self.past) // self.channels

    @property
    def parameters(self) -> int:
        return len(self.poles) + len(self.shape_changes)

    @cached_property
    def modes(self) -> KnownModes:
        shapes = self.columns[: self.channels]
        return KnownModes(cycles_per_sample(self.poles), damping_ratios(self.poles), shapes)

    @cached_property
    def _floor(self) -> Floats:
        """What is weaker than this is the rounding of single precision."""
        return np.asarray(1e-6 * np.trace(self.past) / len(self.past) * np.eye(len(self.past)))

    @cached_property
    def whiten(self) -> Floats:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(self.noise + self._floor)))

    @cached_property
    def _foretold(self) -> Floats:
        """The covariance of the past with the instruments."""
        return (self.past + self._floor) @ self.instruments

    @cached_property
    def still(self) -> "_Moved":
        """Where every window's steps begin."""
        return _Moved(self, np.zeros(self.parameters))

    def of_channels(self, kept: Sequence[int]) -> "ModalModel":
        if len(kept) == self.channels:
            return self
        rows = (np.arange(self.rows)[:, None] * self.channels + kept).ravel()
        past = self.past[np.ix_(rows, rows)]
        return ModalModel(
            self.poles,
            self.columns[rows],
            self.other_columns[rows],
            self.noise[np.ix_(rows, rows)],
            past,
            np.linalg.solve(past + self._floor[np.ix_(rows, rows)], self._foretold[rows]),
            self.shape_changes[:, kept],
            self.regular,
        )

    def without(self, tones: Sequence[Tone]) -> "ModalModel":
        """Both future and past are made deaf to the tones, so only a product of leaks is left."""
        if not tones:
            return self
        added = TONE_WEIGHT * np.sum([tone.covariance(self.rows) for tone in tones], axis=0)
        added += 1e-12 * np.trace(added) * np.eye(len(added))
        instruments = np.linalg.solve(self.past + self._floor + added, self._foretold)
        bands = tuple((float(tone.cycles[0]), float(tone.cycles[-1])) for tone in tones)
        return replace(self, noise=self.noise + added, instruments=instruments, tone_bands=bands)


class _Moved:
    """A model with its parameters moved by `change`: all of a step that needs no samples.

    It keeps no hold on the model, which keeps one of these: a cycle would delay freeing both.
    """

    def __init__(self, model: ModalModel, change: Floats) -> None:
        size, count = model.columns.shape
        shifts, bends = change[:count], change[count:]
        steps, logs = np.arange(model.rows)[:, None, None], np.log(model.poles) * np.exp(shifts)
        turn = np.exp(steps * (logs - np.log(model.poles)))
        columns = model.columns.reshape(model.rows, model.channels, -1) * turn
        if bends.any():
            columns += np.tensordot(bends, model.shape_changes, 1) * np.exp(steps * logs)
        self.modes = KnownModes(np.abs(logs) / (2 * np.pi), model.modes.damping, columns[0])
        self.drowned = _under_tones(self.modes, model.tone_bands)

        flat = columns.reshape(size, count)
        observability = np.concatenate([flat.real, flat.imag, model.other_columns], axis=1)
        self.span, upper = np.linalg.qr(model.whiten @ observability)
        # Too few channels may leave two columns alike.
        upper += np.diag(np.where(np.abs(upper.diagonal()) < 1e-9, 1e-9, 0.0))
        # From whitened HV to the excitation [2 · modes, order] of the modes that can be heard.
        heard = np.tile(~self.drowned, 2)[:, None]
        self.to_states = heard * np.linalg.inv(upper)[: 2 * count] @ self.span.T

        # How Γ's columns change: first each with its own frequency, then all with each shape.
        by_shape = model.shape_changes[:, None] * np.exp(steps * logs)
        every = np.concatenate([(columns * steps * logs)[None], by_shape]).reshape(-1, size, count)
        slopes = np.concatenate([every.real, every.imag], axis=2).transpose(0, 2, 1)
        white = slopes.reshape(-1, size) @ model.whiten.T
        unexplained = white - white @ self.span @ self.span.T
        # [1 + shapes, 2 · modes, size]: as the whitened residual sees them, and as weights on HV.
        self.slopes = unexplained.reshape(slopes.shape)
        self.weights = (unexplained @ model.whiten).reshape(slopes.shape)


def _under_tones(modes: KnownModes, bands: Sequence[tuple[float, float]]) -> NDArray[np.bool_]:
    """[modes]: those that cannot be measured."""
    under, half_width = np.zeros(len(modes.cycles), bool), modes.cycles * modes.damping
    for low, high in bands:
        under |= (low - half_width < modes.cycles) & (modes.cycles < high + half_width)
    return under


class Linearisation:
    """The model with its parameters moved by `change`, fitted to a window's mean HV."""

    def __init__(self, model: ModalModel, change: Floats, mean: Floats) -> None:
        self.model, self.change, self.mean = model, change, mean
        self._moved = _Moved(model, change) if change.any() else model.still
        self.modes = self._moved.modes
        white = model.whiten @ mean
        self._states = self._moved.to_states @ white
        left = self._beyond(white).ravel()
        self.misfit = float(left @ left)

    def moved_as(self, other: "Linearisation") -> "Linearisation":
        return Linearisation(self.model, other.change, self.mean)

    def residual_weights(self) -> Floats:
        """SSᵀ [size, size], by which `misfit` is a quadratic form in HV."""
        null = self._beyond(self.model.whiten)
        return np.asarray(null.T @ null)

    def directions(self) -> Floats:
        """J [k, order · size]."""
        return self._excited(self._moved.slopes)

    def _beyond(self, white: Floats) -> Floats:
        return np.asarray(white - self._moved.span @ (self._moved.span.T @ white))

    def _excited(self, slopes: Floats) -> Floats:
        """What these changes of Γ do to (HV)ᵀ under the window's excitation: [k, order · size]."""
        count = len(self.model.poles)
        out = np.empty((len(self.change), *self.mean.T.shape))
        own_states = self._states.reshape(2, count, -1).transpose(1, 2, 0)
        np.matmul(own_states, slopes[0].reshape(2, count, -1).transpose(1, 0, 2), out=out[:count])
        np.matmul(self._states.T, slopes[1:], out=out[count:])
        return out.reshape(len(out), -1)

    def measure(self, blocks: Blocks) -> Measurement:
        """One Gauss–Newton step for each block's HV."""
        flat, weights, count = self.directions(), self._excited(self._moved.weights), len(blocks)
        information = flat @ flat.T
        ridge = 1e-9 * information.diagonal() + (1e-14 * information.trace() + 1e-100)
        inverse = np.linalg.inv(information + np.diag(ridge))
        change = inverse @ (weights @ self.mean.T.ravel())
        # Only the scatter comes from this, for which the blocks' own precision will do. In a faint
        # window both factors are tiny, and without `unit` their product would underflow.
        by_block, unit = blocks.transpose(0, 2, 1).reshape(count, -1), np.sqrt(ridge.max())
        centred = unit * inverse @ np.matmul(weights * (1 / unit), by_block.T, dtype=blocks.dtype)
        centred -= centred.sum(axis=1, keepdims=True) / count
        change += self.change
        squares = centred @ centred.T + 1e-20 * np.eye(len(change))
        neighbours = np.vecdot(centred[:, 1:], centred[:, :-1]) / squares.diagonal()
        # Centring has lowered the correlation by one part in the blocks.
        correlation = float(neighbours.sum()) / len(change) + 1 / count
        covariance = squares / (count * (count - 1))
        if self._moved.drowned.any():
            # What only those modes would have shown is unknown.
            unseen = inverse * ridge
            covariance += UNKNOWN * unseen @ unseen.T
        return Measurement(change, covariance, count, correlation)


def measure(
    model: ModalModel, blocks: Blocks, healthy_misfit: float = np.inf
) -> tuple[Measurement, Linearisation]:
    mean = blocks.sum(axis=0, dtype=np.float64) / len(blocks)
    still = Linearisation(model, np.zeros(model.parameters), mean)
    found, fit = follow(still, blocks, still.measure(blocks))
    if fit.misfit > POOR_FIT * healthy_misfit:
        other = Linearisation(model, _identified_shifts(model, mean, fit.change), mean)
        if other.misfit < fit.misfit / 2:
            return follow(other, blocks, other.measure(blocks))
    return found, fit


def follow(
    fit: Linearisation, blocks: Blocks, found: Measurement, *, bending: bool = False
) -> tuple[Measurement, Linearisation]:
    """Steps on from what `fit` has `found`: in the frequencies, and if `bending` in the shapes."""
    model, modes = fit.model, len(fit.model.poles)
    reach = np.abs(np.log(model.poles)) * model.rows
    for _ in range(MOST_STEPS):
        bends = _clear_bends(found, model) if bending else fit.change[modes:]
        change = np.concatenate([_clear_shifts(found, modes), bends])
        step = change - fit.change
        if np.abs(step[:modes] * reach).max() < SETTLED and _bending(model, step[modes:]) < SETTLED:
            break
        fit = Linearisation(model, change, fit.mean)
        found = fit.measure(blocks)
    return found, fit


def _bending(model: ModalModel, bends: Floats) -> float:
    """The largest share by which these parameters change a mode's shape."""
    if not bends.any():
        return 0.0
    bent, shapes = np.tensordot(bends, model.shape_changes, 1), model.modes.shapes
    return float(np.max(np.linalg.norm(bent, axis=0) / (np.linalg.norm(shapes, axis=0) + 1e-100)))


def _clear_bends(found: Measurement, model: ModalModel) -> Floats:
    modes = len(model.poles)
    bends, variances = found.change[modes:], np.diag(found.covariance)[modes:]
    if not np.any(bends**2 > (2 * CLEARLY) ** 2 * variances):
        return np.zeros(len(bends))
    bends = bends * bends**2 / (bends**2 + CLEARLY * variances)
    return np.asarray(bends / max(1.0, _bending(model, bends) / LARGEST_BEND))


def _identified_shifts(model: ModalModel, mean: Floats, otherwise: Floats) -> Floats:
    """From the window's own poles, which can be found however far they have moved."""
    channels, modes = model.channels, model.modes
    whiten = model.whiten[:-channels, :-channels]
    step = np.linalg.lstsq(whiten @ mean[:-channels], whiten @ mean[channels:], rcond=1e-10)[0]
    poles, vectors = np.linalg.eig(step)
    light = (poles.imag > 0) & (np.abs(poles) > 0.7)
    cycles = cycles_per_sample(poles[light])
    agreement = shape_agreement(modes.shapes, mean[:channels] @ vectors[:, light])
    shifts = otherwise.copy()
    for mode, twin in pair_modes(modes.cycles, cycles, agreement, LARGEST_SHIFT).items():
        shifts[mode] = np.log(cycles[twin] / modes.cycles[mode])
    return shifts


def _clear_shifts(found: Measurement, count: int) -> Floats:
    """A mode that shows no move of its own goes with the others, so that noise is not chased."""
    shifts, weights = found.change[:count], 1 / (found.covariance.diagonal()[:count] + 1e-20)
    total = float(weights.sum())
    common = float(shifts @ weights) / total
    common *= common**2 * total > CLEARLY**2
    own = (shifts - common) ** 2 * weights > CLEARLY**2
    return np.asarray(np.where(own, shifts, common).clip(-LARGEST_SHIFT, LARGEST_SHIFT))
