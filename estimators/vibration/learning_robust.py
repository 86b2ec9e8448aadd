"""The robust test: a model of the modes, and how healthy windows vary about it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Complexes, Floats, symmetric
from estimators.vibration.blocks import blocks_per_window
from estimators.vibration.calibration import folds_of, needed_drift
from estimators.vibration.criterion import judge
from estimators.vibration.fitting import BLOCKS_A_PARAMETER, Learned, Plan
from estimators.vibration.hidden_tones import SIDE_BY_SIDE
from estimators.vibration.identification import (
    Subspace,
    identify,
    split_stack,
)
from estimators.vibration.losses import KNOTS, Signatures, uniform_signature
from estimators.vibration.measurement import Linearisation, Measurement, ModalModel
from estimators.vibration.normal import Normal, learn_normal
from estimators.vibration.records import (
    FEWEST_WINDOWS,
    HealthyWindows,
    Pieces,
    UnusableData,
    spread_over,
)
from estimators.vibration.robust import ModalFit
from estimators.vibration.scrutiny import Scrutiny
from estimators.vibration.sensitivity import coupling_changes, element_changes
from estimators.vibration.structure import Structure
from estimators.vibration.survey import ROW_CHOICES, check_liveliness, choose_plan, sum_stacks
from estimators.vibration.tones import Spectrum, Tone, find_tones

# More windows add little to the modes, though all count for what is normal.
MOST_IDENTIFIED, MOST_SEARCHED = 200, 40
OFTEN = 0.06  # of the windows
# Before the modes are known, any peak may be a mode with this little damping.
LIGHT_DAMPING = 0.002
# A pole this near a tone, and with no more damping than this, is that tone.
NEAR_A_TONE, MOST_TONE_DAMPING = 0.03, 0.005
# By how many radians the weather moves a mode over the block rows.
SOME_BLUR, MOST_BLUR = 0.1, 0.35
# A change of shape this much weaker than the strongest would cost a degree of freedom for nothing.
WEAKEST_SHAPE = 0.02


def learn_robust(plan: Plan, data: HealthyWindows, rate: float) -> Learned:
    windows = data.windows
    plan, stack = _in_one_weather(plan, data)
    liveliness = check_liveliness(plan, windows)
    subspace, tones = _without_tones(_identify(plan, stack), plan, windows)
    pairs = plan.pair(subspace)
    model, signatures = _parametrise(plan, subspace, stack, pairs)
    model = replace(model, regular=_regular_modes(plan, model, windows))
    found, misfits = _measure(plan, model, windows)
    temperatures = np.array([window.temperature for window in windows])
    held_out = _HeldOut(found, temperatures, len(model.poles), signatures)
    drift = needed_drift(held_out.alarms, len(found), rate)
    normal = _drifting(learn_normal(found, temperatures, len(model.poles)), drift)
    misfit = float(np.median(misfits))
    fit = ModalFit(
        plan.scale, model, normal, signatures, rate, misfit, liveliness, data.stuck_limit
    )
    return Learned(fit, model.modes, frozenset(pairs), held_out.alarms(drift, rate), drift, tones)


def _measure(
    plan: Plan, model: ModalModel, windows: Sequence[Pieces]
) -> tuple[list[Measurement], list[float]]:
    """With each one's misfit, times its products."""
    found: list[Measurement] = []
    misfits: list[float] = []
    for differences in map(plan.differences, windows):
        look = Scrutiny(differences, model, min(misfits, default=0.0)).look(
            list(range(model.channels))
        )
        found.append(look.found)
        misfits.append(look.fit.misfit * differences.products)
    return found, misfits


def _regular_modes(plan: Plan, model: ModalModel, windows: Sequence[Pieces]) -> NDArray[np.bool_]:
    """Those beside which the keener search for tones seldom finds one in healthy windows."""
    searched, found = spread_over(windows, MOST_SEARCHED), np.zeros(len(model.poles))
    for differences in map(plan.differences, searched):
        scrutiny = Scrutiny(differences, model)
        look = scrutiny.look(list(range(model.channels)))
        found += _beside(scrutiny.hidden_tones(look), look.fit.modes.cycles, SIDE_BY_SIDE)
    return np.asarray(found <= max(1, OFTEN * len(searched)))


def _beside(tones: list[Tone], cycles: Floats, share: float) -> NDArray[np.bool_]:
    centres = np.array([tone.centre for tone in tones])
    return np.asarray(np.any(np.abs(np.log(centres[:, None] / cycles)) < share, axis=0))


def _identify(plan: Plan, stack: Floats) -> Subspace:
    subspace = identify(stack, len(plan.scale), plan.rows, plan.order)
    if not subspace.structural:
        raise UnusableData("the modes come and go within the records; record for longer")
    return subspace


def _in_one_weather(plan: Plan, data: HealthyWindows) -> tuple[Plan, Floats]:
    """The plan and the stack's covariance to identify the modes from.

    A mode that moves with the weather would come out too damped, or split in two. If so, only the
    windows that are most alike are used, and fewer block rows, which also follow a season better.
    """
    windows = spread_over(data.windows, MOST_IDENTIFIED)
    stack = sum_stacks(windows, plan, equalised=True).mean()
    if len(windows) < 3 * FEWEST_WINDOWS:
        return plan, stack
    subspace = _identify(plan, stack)
    model = _modal_model(subspace, stack, coupling_changes(subspace, 0))
    found, _ = _measure(plan, model, windows)
    weights = 1 / np.median([np.diag(each.covariance) for each in found], axis=0)
    shifts = np.array([each.change for each in found]) @ weights / weights.sum()
    spread = np.ptp(np.quantile(shifts, [0.16, 0.84])) / 2
    blur_a_row = spread * np.angle(model.poles).max()
    if spread < 3 / np.sqrt(weights.sum()) or blur_a_row * plan.rows < SOME_BLUR:
        return plan, stack
    nearest = np.argsort(np.abs(shifts - np.median(shifts)))[: len(windows) // 3]
    alike = replace(data, windows=[windows[index] for index in np.sort(nearest)])
    most_rows = min(plan.rows, max(int(MOST_BLUR / blur_a_row), ROW_CHOICES[2]))
    narrow = choose_plan(alike, plan.window_samples, plan.rate_hz, most_rows)
    plan = replace(narrow, structure=plan.structure)
    return plan, sum_stacks(alike.windows, plan, equalised=True).mean()


def _without_tones(
    subspace: Subspace, plan: Plan, windows: Sequence[Pieces]
) -> tuple[Subspace, tuple[float, ...]]:
    """The poles of tones stay in the model, which cancels them, but do not count as modes."""
    modes, searched = subspace.modes, spread_over(windows, MOST_SEARCHED)
    heard, centres = np.zeros(len(modes.cycles)), []
    for window in searched:
        tones = find_tones(Spectrum.of(plan.differences(window)), LIGHT_DAMPING)
        heard += _beside(tones, modes.cycles, NEAR_A_TONE)
        centres += [tone.centre for tone in tones]
    suspect = (heard > OFTEN * len(searched)) & (modes.damping < MOST_TONE_DAMPING)
    # A mode beside a tone is the more damped of the two.
    near = np.abs(np.log(modes.cycles[:, None] / modes.cycles)) < NEAR_A_TONE
    is_tone = suspect & ~np.any(near & (modes.damping[:, None] < modes.damping / 2), axis=0)
    structural = [pole for pole, tone in zip(subspace.structural, is_tone, strict=True) if not tone]
    if not structural:
        raise UnusableData(
            "the records show tones from machines, but no mode of vibration; record for longer, "
            "while wind or traffic moves the structure"
        )
    ordered = np.sort(centres)
    alike = np.split(ordered, np.flatnonzero(np.diff(np.log(ordered)) > NEAR_A_TONE) + 1)
    usual = [float(np.median(each)) for each in alike if len(each) > max(1, OFTEN * len(searched))]
    return replace(subspace, structural=structural), tuple(usual)


def _parametrise(
    plan: Plan, subspace: Subspace, stack: Floats, pairs: dict[int, int]
) -> tuple[ModalModel, Signatures]:
    """Chooses the changes of shape to measure, and finds what each loss does to the parameters."""
    modes, structure = len(subspace.structural), plan.structure
    room = max(0, blocks_per_window(plan.window_samples, plan.rows) // BLOCKS_A_PARAMETER - modes)
    model = _modal_model(subspace, stack, coupling_changes(subspace, min(modes, room)))
    shifts, foretold = np.zeros((0, len(KNOTS), modes)), modes
    if structure:
        shifts, bends = element_changes(subspace, structure, pairs, plan.scale, KNOTS)
    if isinstance(structure, Structure):
        strongest = _strongest_shapes(model, subspace, -bends[:, 1] / KNOTS[1], room)
        model = replace(model, shape_changes=strongest)
        elements = np.array([_as_parameters(model, subspace, each) for each in bends])
        foretold = model.parameters
    else:
        elements = np.zeros((len(shifts), len(KNOTS), model.parameters))
    elements[:, :, :modes] += shifts
    return model, Signatures(uniform_signature(modes, model.parameters), elements, foretold)


def _modal_model(subspace: Subspace, stack: Floats, shape_changes: Complexes) -> ModalModel:
    channels, observability, poles = subspace.channels, subspace.observability, subspace.poles
    future, past, _ = split_stack(stack, channels, len(observability) // channels)
    columns = observability @ subspace.eigenvectors
    other = ~np.isin(np.arange(len(poles)), subspace.structural) & (poles.imag >= 0)
    # The kernel's rounding can leave a channel without noise a little less than none.
    values, vectors = np.linalg.eigh(future - observability @ observability.T)
    noise = vectors * np.maximum(values, 0) @ vectors.T
    values, vectors = np.linalg.eigh(past)
    return ModalModel(
        poles[subspace.structural],
        np.ascontiguousarray(columns[:, subspace.structural]),
        np.hstack([columns[:, other].real, columns[:, other & (poles.imag > 0)].imag]),
        symmetric(noise),
        symmetric(vectors * np.maximum(values, 0) @ vectors.T),
        np.ascontiguousarray(subspace.instruments),
        shape_changes,
        np.ones(len(subspace.structural), dtype=bool),
    )


def _directions(model: ModalModel, subspace: Subspace, shape_changes: Complexes) -> Floats:
    """J [modes + n, size · order] at the reference."""
    model = replace(model, shape_changes=shape_changes)
    still = np.zeros(model.parameters)
    return Linearisation(model, still, subspace.observability).directions()


def _strongest_shapes(
    model: ModalModel, subspace: Subspace, by_element: Complexes, most: int
) -> Complexes:
    """The mixtures of the elements' changes of shape that show best beside the frequencies."""
    by_mode, by_shape = np.split(_directions(model, subspace, by_element), [len(model.poles)])
    span = np.linalg.qr(by_mode.T)[0]
    mixtures, strengths, _ = np.linalg.svd(by_shape - by_shape @ span @ span.T, full_matrices=False)
    # A loss in one element moves a frequency by a few per cent of itself.
    least = WEAKEST_SHAPE * max(strengths[0], 0.05 * np.linalg.norm(by_mode, axis=1).max())
    count = min(most, int(np.sum(strengths > least)))
    return np.asarray(np.einsum("ej,ecm->jcm", mixtures[:, :count], by_element))


def _as_parameters(model: ModalModel, subspace: Subspace, shape_changes: Complexes) -> Floats:
    """[n, k]: what a window would measure if its shapes had changed so."""
    every = _directions(model, subspace, np.concatenate([model.shape_changes, shape_changes]))
    own, wanted = np.split(every, [model.parameters])
    return np.asarray(np.linalg.lstsq(own.T, wanted.T, rcond=1e-9)[0].T)


def _drifting(normal: Normal, drift: float) -> Normal:
    return normal.loosened(drift**2 * np.eye(len(normal.error)))


class _HeldOut:
    """Each stretch of the windows, and what is normal by the others."""

    def __init__(
        self, found: list[Measurement], temperatures: Floats, modes: int, signatures: Signatures
    ) -> None:
        self._signatures, self._folds = signatures, []
        known = [None if np.isnan(each) else float(each) for each in temperatures]
        for fold in folds_of(len(found)):
            others = found[: fold.start] + found[fold.stop :]
            normal = learn_normal(others, np.delete(temperatures, fold), modes)
            self._folds.append((normal, list(zip(found[fold], known[fold], strict=True))))

    def alarms(self, drift: float, rate: float) -> int:
        count = 0
        for steady, windows in self._folds:
            normal = _drifting(steady, drift)
            for window in windows:
                _, statistic, threshold = judge(normal, self._signatures, *window, rate)
                count += statistic > threshold
        return count
