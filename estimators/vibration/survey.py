"""The covariance of stacked samples, and the choice of block rows and model order from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import FEWEST_BLOCKS, blocks_per_window
from estimators.vibration.faults import PURE_NOISE, liveliness
from estimators.vibration.fitting import Plan
from estimators.vibration.identification import count_states, identify
from estimators.vibration.products import stack_depth
from estimators.vibration.records import (
    FEWEST_WINDOWS,
    HealthyWindows,
    Pieces,
    UnusableData,
    spread_over,
)

ROW_CHOICES = (6, 8, 12, 16, 20, 24, 32, 48, 64, 96)
LARGEST_SIZE = 384
MOST_ORDER = 80
# Gaps may cost a window that is learned from this share of its products.
MOST_LOST = 0.1
TRIAL_WINDOWS, MOST_SURVEYED = 12, 100
# Rows are judged by what they reveal of a change in frequency of this size.
CHANGE_OF_INTEREST = 0.005
# Of the choices this close to the best, in the units of `_information`, the smallest is taken.
AS_GOOD = 0.5


@dataclass(frozen=True)
class StackSum:
    """The sum of the stack's covariance over some products. Only its lower triangle is filled."""

    lower: Floats
    products: int

    def __add__(self, other: "StackSum") -> "StackSum":
        return StackSum(self.lower + other.lower, self.products + other.products)

    def mean(self) -> Floats:
        return (np.tril(self.lower) + np.tril(self.lower, -1).T) / self.products


def sum_stacks(windows: Sequence[Pieces], plan: Plan, *, equalised: bool) -> StackSum:
    depth, channels = stack_depth(plan.rows), len(plan.scale)
    lower, count = np.zeros((depth, channels, depth, channels)), 0
    for window in windows:
        count += plan.differences(window).add_stacks(lower, equalised)
    return StackSum(lower.reshape(depth * channels, -1), count)


def check_liveliness(plan: Plan, windows: Sequence[Pieces]) -> Floats:
    """Each channel's liveliness at its calmest. Refuses a channel that never carries a mode."""
    found = np.array(
        [liveliness(*plan.differences(window).own_covariances()) for window in windows]
    )
    for channel in np.flatnonzero(np.median(found, axis=0) < PURE_NOISE / plan.window_samples):
        raise UnusableData(
            f"channel {channel + 1} of {len(plan.scale)} carries only noise; check that it is "
            "connected and fixed to the structure, or leave it out"
        )
    return np.asarray(found.min(axis=0))


def unbroken(windows: Sequence[Pieces], rows: int) -> list[Pieces]:
    """The windows that gaps have left nearly whole."""

    def lost_share(window: Pieces) -> float:
        lost = sum(min(len(piece), stack_depth(rows)) for piece in window.pieces)
        return (lost - stack_depth(rows)) / sum(map(len, window.pieces))

    return [window for window in windows if lost_share(window) <= MOST_LOST]


def choose_plan(
    data: HealthyWindows, window_samples: int, rate_hz: float, most_rows: int = ROW_CHOICES[-1]
) -> Plan:
    """Try each number of block rows, with the order that it supports, and keep the most telling.

    Too few rows miss the slow modes; too many blur the fast ones and leave a window few blocks.
    """
    channels = len(data.scale)
    choices = [
        rows
        for rows in ROW_CHOICES
        if blocks_per_window(window_samples, rows) >= FEWEST_BLOCKS
        and rows <= most_rows
        and rows * channels <= LARGEST_SIZE
        and len(unbroken(data.windows, rows)) >= max(FEWEST_WINDOWS, len(data.windows) / 2)
    ]
    if not choices:
        raise UnusableData(
            "the records are broken by too many gaps; they need stretches of at least "
            f"{round(stack_depth(ROW_CHOICES[0]) / MOST_LOST)} samples"
        )
    windows = unbroken(data.windows, choices[-1])
    deepest = Plan(data.scale, choices[-1], 0, window_samples, rate_hz)
    total = sum_stacks(spread_over(windows, MOST_SURVEYED), deepest, equalised=True)
    stack, trial = total.mean(), spread_over(windows, TRIAL_WINDOWS)
    judged = []
    for rows in choices:
        states = count_states(stack, channels, rows, total.products)
        # Without a null space of some size there is no residual to speak of.
        room = (rows - 1) * channels * 3 // 4
        order = min(states, room, MOST_ORDER)
        cramped = order == room < states and rows != choices[-1]
        if order >= 2 and not cramped and identify(stack, channels, rows, order).structural:
            plan = Plan(data.scale, rows, order, window_samples, rate_hz)
            judged.append((_information(plan, stack, trial), plan))
    if not judged:
        raise UnusableData(
            "the records show no mode of vibration, only noise; check that the sensors are fixed "
            "to the structure, and record for longer, while wind or traffic moves it"
        )
    best = max(information for information, _ in judged)
    return next(plan for information, plan in judged if information >= best - AS_GOOD)


def _information(plan: Plan, stack: Floats, windows: Sequence[Pieces]) -> float:
    """log det(I + δ² Jᵀ Σ⁻¹ J) over the frequencies, which prefers more modes to sharper ones."""
    model = plan.fit(stack)
    moments = plan.moments(model.residual, windows)
    covariance = np.mean([each.covariance for each in moments], axis=0)
    # Estimating Σ costs a window about one block for each dimension.
    blocks = moments[0].blocks - len(covariance)
    change = CHANGE_OF_INTEREST * model.mode_directions
    fisher = blocks * change.T @ np.linalg.pinv(covariance, hermitian=True) @ change
    return float(np.linalg.slogdet(np.eye(len(fisher)) + fisher)[1])
