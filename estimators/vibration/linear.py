"""The test about one fixed null space: the conventional method, and every reference of format 1.

It takes a window as it streams in, with all its channels and any tones, and knows no environment.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from estimators.vibration.arrays import Complexes, Floats
from estimators.vibration.blocks import block_length
from estimators.vibration.evidence import Evidence
from estimators.vibration.faults import dead_channels, value_faults
from estimators.vibration.losses import KNOTS, Signatures
from estimators.vibration.normal import Departure
from estimators.vibration.residual import Residual
from estimators.vibration.statistic import Criterion, Moments, fewest_blocks, moments_of
from estimators.vibration.window import Window, untested

if TYPE_CHECKING:
    from estimators.vibration.reference import Reference


@dataclass(frozen=True, eq=False)
class LinearFit:
    residual: Residual
    criterion: Criterion
    mode_shapes: Complexes  # [channels, modes], each channel in units of its scale
    mode_directions: Floats  # J [k, modes] with respect to relative frequency
    liveliness: Floats  # [channels]
    stuck_limit: Floats  # [channels]

    @property
    def scale(self) -> Floats:
        return self.residual.scale

    @property
    def rows(self) -> int:
        return self.residual.rows

    @property
    def order(self) -> int:
        return len(self.residual.state_map)

    @property
    def robust(self) -> bool:
        return self.criterion.robust

    @property
    def false_alarm_rate(self) -> float:
        return self.criterion.false_alarm_rate

    def threshold(self, blocks: int) -> float:
        return self.criterion.limits(blocks).threshold

    @cached_property
    def signatures(self) -> Signatures:
        everywhere = np.outer(np.log1p(-KNOTS) / 2, self.mode_directions.sum(axis=1))
        elements = np.log1p(-KNOTS)[:, None] * self.criterion.element_directions.T[:, None]
        return Signatures(everywhere, elements, len(self.mode_directions))

    def loosened(self, shifts: Floats) -> "LinearFit":
        """Lets the frequencies vary together by these shares."""
        trend, scatter = self.mode_directions @ shifts, self.criterion.scatter
        scatter = replace(scatter, wander=scatter.wander + np.outer(trend, trend))
        return replace(self, criterion=replace(self.criterion, scatter=scatter))


def judge_evidence(
    reference: "Reference", fit: LinearFit, evidence: Evidence, tally: Floats
) -> Window:
    blocks, parameters = evidence.residuals.shape
    enough = blocks >= max(fewest_blocks(parameters), reference._blocks // 4)
    faults = value_faults(tally, fit.stuck_limit)
    if enough and not faults:
        used = blocks * block_length(reference.window_samples, fit.rows)
        faults = dead_channels(evidence.mean.own, evidence.mean.energy, used, fit.liveliness)
    if faults or not enough:
        return untested(reference, faults)
    moments = moments_of(evidence, fit.residual)
    outcome = fit.criterion.evaluate(moments)
    indication = outcome.statistic > outcome.threshold
    element = None if outcome.element is None else reference.elements[outcome.element]
    cycles = np.array([mode.frequency_hz for mode in reference.modes]) / reference.rate_hz
    tracked = fit.residual.track(evidence.mean.observability, cycles, fit.mode_shapes)
    return Window(
        end=0,
        statistic=outcome.statistic,
        threshold=outcome.threshold,
        indication=indication,
        element=element if indication else None,
        frequencies_hz=tuple(each and each * reference.rate_hz for each in tracked),
        change="structure" if indication else None,
        _departure=_departure(fit.criterion, moments),
    )


def _departure(criterion: Criterion, window: Moments) -> Departure:
    scatter, to_parameters = criterion.scatter, np.linalg.pinv(window.gain, rcond=1e-6)
    covariance = window.covariance if criterion.robust else scatter.covariance
    own = to_parameters @ covariance @ to_parameters.T * scatter.dependence / window.blocks
    shared = scatter.dependence * scatter.covariance / scatter.blocks + scatter.wander
    return Departure(to_parameters @ window.mean, own, shared)
