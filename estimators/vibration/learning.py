"""Learning a reference from healthy records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import block_length, blocks_per_window
from estimators.vibration.calibration import check_threshold, learn_scatter
from estimators.vibration.faults import liveliness
from estimators.vibration.identification import (
    Subspace,
    cycles_per_sample,
    damping_ratios,
    identify,
)
from estimators.vibration.records import Pieces, UnusableData, as_floats, healthy_windows
from estimators.vibration.reference import Fit, Method, Reference, describe_modes
from estimators.vibration.residual import Evidence, EvidenceStream, Residual
from estimators.vibration.sensitivity import (
    element_derivatives,
    frequency_derivatives,
    pair_with_model,
)
from estimators.vibration.statistic import Outcome, evaluate, fewest_blocks
from estimators.vibration.structure import Structure
from estimators.vibration.survey import choose_rows, sum_stacks

FOLDS = 5
SHORTEST_WINDOW = 500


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
    rows, order = choose_rows(data, window_samples)
    plan = _Plan(data.scale, rows, order, window_samples, rate_hz, method == "robust", structure)
    count = len(data.windows)
    # Folds are stretches of time, so that a held-out window's neighbours are held out with it.
    folds = [data.windows[i * count // FOLDS : (i + 1) * count // FOLDS] for i in range(FOLDS)]
    length = block_length(window_samples, rows)
    sums = [sum_stacks(fold, data.scale, rows, length, equalised=plan.equalised) for fold in folds]

    model = plan.fit(reduce(add, sums).mean())
    evidence = plan.gather(model.residual, data.windows)
    scatter = learn_scatter(model.residual, evidence)
    held_out = []
    for index, fold in enumerate(folds):
        stack = reduce(add, sums[:index] + sums[index + 1 :]).mean()
        seen = [window for other in folds if other is not fold for window in other]
        held_out += plan.test_unseen(stack, seen, fold)
    factor, alarms = check_threshold(held_out, false_alarm_rate)

    subspace = model.subspace
    poles, shapes = subspace.poles[subspace.structural], subspace.shapes[:, subspace.structural]
    return Reference(
        rate_hz=float(rate_hz),
        window_samples=int(window_samples),
        method=method,
        false_alarm_rate=float(false_alarm_rate),
        temperature_range=temperature_range
        and (float(temperature_range[0]), float(temperature_range[1])),
        modes=describe_modes(
            cycles_per_sample(poles) * rate_hz,
            damping_ratios(poles),
            shapes * data.scale[:, None],
            [mode in model.pairs for mode in range(len(poles))],
        ),
        elements=tuple(structure.elements) if structure else (),
        windows=len(held_out),
        held_out_alarms=alarms,
        _fit=Fit(
            model.residual,
            replace(scatter, inflation=scatter.inflation * factor),
            np.ascontiguousarray(shapes),
            model.mode_directions,
            model.element_directions,
            np.median([liveliness(each.hankel, each.channel_power) for each in evidence], axis=0),
            data.stuck_limit,
        ),
    )


@dataclass(frozen=True)
class _Model:
    subspace: Subspace
    residual: Residual
    pairs: dict[int, int]
    mode_directions: Floats
    element_directions: Floats


@dataclass(frozen=True)
class _Plan:
    """The choices that the final fit and the held-out fits share."""

    scale: Floats
    rows: int
    order: int
    window_samples: int
    rate_hz: float
    equalised: bool
    structure: Structure | None

    def fit(self, stack: Floats) -> _Model:
        subspace = identify(stack, len(self.scale), self.rows, self.order)
        if not subspace.structural:
            raise UnusableData("the modes come and go within the records; record for longer")
        by_mode = frequency_derivatives(subspace)
        by_element, pairs = by_mode[:0], {}
        if self.structure:
            pairs = pair_with_model(subspace, self.structure, self.scale, self.rate_hz)
            by_element = element_derivatives(subspace, self.structure, pairs, self.scale)
        # A mode that the model lacks is still watched, by its frequency.
        unpaired = [mode for mode in range(len(by_mode)) if mode not in pairs]
        basis = self._span(np.concatenate([by_element, by_mode[unpaired]]))
        residual = Residual(
            self.scale,
            np.ascontiguousarray(subspace.null_space),
            np.ascontiguousarray(subspace.instruments),
            np.ascontiguousarray(subspace.state_map),
            basis,
            self.equalised,
        )
        mode_directions, element_directions = (
            np.einsum("ksn,jsn->kj", basis, derivatives, order="C")
            for derivatives in (by_mode, by_element)
        )
        return _Model(subspace, residual, pairs, mode_directions, element_directions)

    def gather(self, residual: Residual, windows: Sequence[Pieces]) -> list[Evidence]:
        gathered = []
        for window in windows:
            stream = EvidenceStream(residual, self.window_samples)
            for piece in window:
                stream.feed(as_floats(piece))
                stream.interrupt()
            gathered.append(stream.evidence())
        return [
            each for each in gathered if len(each.residuals) >= fewest_blocks(len(residual.basis))
        ]

    def test_unseen(
        self, stack: Floats, seen: Sequence[Pieces], unseen: Sequence[Pieces]
    ) -> list[tuple[Outcome, int]]:
        model = self.fit(stack)
        scatter = learn_scatter(model.residual, self.gather(model.residual, seen))
        return [
            (
                evaluate(each, model.residual, scatter, model.element_directions),
                len(model.residual.basis),
            )
            for each in self.gather(model.residual, unseen)
        ]

    def _span(self, derivatives: Floats) -> Floats:
        """An orthonormal basis of the strongest directions, no more than a window can estimate."""
        flat = derivatives.reshape(len(derivatives), -1)
        _, strengths, directions = np.linalg.svd(flat, full_matrices=False)
        most = blocks_per_window(self.window_samples, self.rows) // 3
        count = min(most, int(np.sum(strengths > 0.02 * strengths[0])))
        return np.ascontiguousarray(directions[:count]).reshape(count, *derivatives.shape[1:])


def _check_settings(
    rate_hz: float, method: str, false_alarm_rate: float, temperatures: tuple[float, float] | None
) -> None:
    if not 0 < rate_hz < math.inf:
        raise ValueError("the sampling rate must be above zero")
    if method not in ("robust", "conventional"):
        raise ValueError(f"the method must be robust or conventional, not {method!r}")
    if not 1e-9 <= false_alarm_rate < 0.5:
        raise ValueError("the false-alarm rate must lie between 1e-9 and 0.5; write 1 % as 0.01")
    if temperatures and not -1e6 < temperatures[0] <= temperatures[1] < 1e6:
        raise ValueError("the temperature range must be a low and then a high temperature")
