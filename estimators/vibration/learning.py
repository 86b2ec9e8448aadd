"""Learning a reference from healthy records."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import block_length
from estimators.vibration.calibration import (
    HeldOut,
    allow_drift,
    count_alarms,
    learn_scatter,
    needed_drift,
)
from estimators.vibration.faults import PURE_NOISE, liveliness
from estimators.vibration.fitting import Model, Plan
from estimators.vibration.identification import cycles_per_sample, damping_ratios
from estimators.vibration.records import Pieces, UnusableData, healthy_windows
from estimators.vibration.reference import (
    HIGHEST_RATE,
    LOWEST_RATE,
    Fit,
    Method,
    Reference,
    describe_modes,
)
from estimators.vibration.statistic import Criterion
from estimators.vibration.structure import Structure, natural_modes
from estimators.vibration.survey import StackSum, choose_plan, sum_stacks, unbroken

FOLDS = 5
SHORTEST_WINDOW = 500
# No frequency is known better than the crystal that times the samples.
CLOCK_TOLERANCE = 1e-4


def learn_reference(
    records: Sequence[NDArray[Any]],
    rate_hz: float,
    window_samples: int,
    *,
    method: Method = "robust",
    structure: Structure | None = None,
    false_alarm_rate: float = 0.01,
    temperature_range: tuple[float, float] | None = None,
) -> Reference:
    """Learn the healthy state from records of [samples, channels], each without gaps.

    A row that holds NaN marks a gap. With a `structure` the test is directed at its elements'
    stiffnesses and can name one; without, at the modal frequencies. Raises `UnusableData`.
    """
    _check_settings(rate_hz, method, false_alarm_rate, temperature_range)
    if window_samples < SHORTEST_WINDOW:
        raise UnusableData(
            f"a window of {window_samples} samples is too short; make it at least "
            f"{SHORTEST_WINDOW} samples ({SHORTEST_WINDOW / rate_hz:g} s)"
        )
    data = healthy_windows([np.asarray(record) for record in records], rate_hz, window_samples)
    if structure and len(structure.measured) != len(data.scale):
        raise UnusableData(
            f"the records have {len(data.scale)} channels, but the structure's `measured` lists "
            f"{len(structure.measured)}; give it one degree of freedom for each channel"
        )
    plan = choose_plan(data, window_samples, rate_hz)
    plan = replace(plan, equalised=method == "robust", structure=structure)
    windows = unbroken(data.windows, plan.rows)
    # Folds are stretches of time, so that a held-out window's neighbours are held out with it.
    edges = [fold * len(windows) // FOLDS for fold in range(FOLDS + 1)]
    folds = [windows[start:end] for start, end in pairwise(edges)]
    length = block_length(window_samples, plan.rows)
    sums = [
        sum_stacks(each, data.scale, plan.rows, length, equalised=plan.equalised) for each in folds
    ]

    model = plan.fit(reduce(add, sums).mean())
    poles = model.subspace.poles[model.subspace.structural]
    shapes = np.ascontiguousarray(model.subspace.shapes[:, model.subspace.structural])
    if structure and not model.paired_modes:
        raise UnusableData(_mismatch(cycles_per_sample(poles) * rate_hz, structure))
    healthy_liveliness = _check_liveliness(plan, model, windows)
    held_out = list(_hold_out(plan, folds, sums, false_alarm_rate))
    # The conventional test stays as published: its held-out rate is reported, not corrected.
    drift = needed_drift(held_out, false_alarm_rate) if method == "robust" else 0.0
    criterion = _criterion(plan, model, windows, false_alarm_rate)
    return Reference(
        rate_hz=float(rate_hz),
        window_samples=int(window_samples),
        temperature_range=temperature_range
        and (float(temperature_range[0]), float(temperature_range[1])),
        modes=describe_modes(
            cycles_per_sample(poles) * rate_hz,
            damping_ratios(poles),
            shapes * data.scale[:, None],
            [mode in model.paired_modes for mode in range(len(poles))],
        ),
        elements=tuple(structure.elements) if structure else (),
        windows=len(windows),
        held_out_alarms=count_alarms(held_out, drift, false_alarm_rate),
        drift_allowance=drift,
        _fit=Fit(
            model.residual,
            allow_drift(criterion, model.tested_directions, drift),
            shapes,
            model.mode_directions,
            healthy_liveliness,
            data.stuck_limit,
        ),
    )


def _check_liveliness(plan: Plan, model: Model, windows: Sequence[Pieces]) -> Floats:
    """Each channel's liveliness at its calmest. Refuses a channel that never carries a mode."""
    evidence = plan.evidence(model.residual, windows)
    found = np.array([liveliness(each.hankel, each.channel_power) for each in evidence])
    for channel in np.flatnonzero(np.median(found, axis=0) < PURE_NOISE / plan.window_samples):
        raise UnusableData(
            f"channel {channel + 1} of {len(plan.scale)} carries only noise; check that it is "
            "connected and fixed to the structure, or leave it out"
        )
    return np.asarray(found.min(axis=0))


def _criterion(plan: Plan, model: Model, windows: Sequence[Pieces], rate: float) -> Criterion:
    scatter = learn_scatter(plan.moments(model.residual, windows), wandering=plan.equalised)
    criterion = Criterion(plan.equalised, scatter, model.element_directions, float(rate))
    return allow_drift(criterion, model.mode_directions, CLOCK_TOLERANCE if plan.equalised else 0.0)


def _hold_out(
    plan: Plan, folds: list[list[Pieces]], sums: list[StackSum], rate: float
) -> Iterator[HeldOut]:
    """Learn everything again without each fold in turn."""
    for index, fold in enumerate(folds):
        model = plan.fit(reduce(add, sums[:index] + sums[index + 1 :]).mean())
        seen = [window for other in folds if other is not fold for window in other]
        criterion = _criterion(plan, model, seen, rate)
        yield HeldOut(plan.moments(model.residual, fold), criterion, model.tested_directions)


def _mismatch(found_hz: Floats, structure: Structure) -> str:
    model_hz = natural_modes(structure.mass, structure.stiffness)[0] / (2 * np.pi)
    found, expected = (", ".join(f"{hz:.3g}" for hz in each[:6]) for each in (found_hz, model_hz))
    return (
        f"none of the modes in the records ({found} Hz) matches one of the structure's "
        f"({expected} Hz); check its units, the order of `measured`, and the sampling rate"
    )


def _check_settings(
    rate_hz: float, method: str, false_alarm_rate: float, temperatures: tuple[float, float] | None
) -> None:
    if not 0 < rate_hz < math.inf:
        raise ValueError("the sampling rate must be above zero")
    if method not in ("robust", "conventional"):
        raise ValueError(f"the method must be robust or conventional, not {method!r}")
    if not LOWEST_RATE <= false_alarm_rate < HIGHEST_RATE:
        raise ValueError("the false-alarm rate must lie between 1e-9 and 0.5; write 1 % as 0.01")
    if temperatures and not -1e6 < temperatures[0] <= temperatures[1] < 1e6:
        raise ValueError("the temperature range must be a low and then a high temperature")
