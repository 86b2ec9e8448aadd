"""The covariance of stacked samples, and the choice of block rows and model order from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import (
    FEWEST_BLOCKS,
    BlockStream,
    block_length,
    blocks_per_window,
    stack_depth,
)
from estimators.vibration.fitting import Plan
from estimators.vibration.identification import count_states, identify
from estimators.vibration.records import (
    FEWEST_WINDOWS,
    HealthyWindows,
    Pieces,
    UnusableData,
    as_floats,
)

ROW_CHOICES = (6, 8, 12, 16, 20, 24, 32, 48, 64, 96)
LARGEST_SIZE = 384
MOST_ORDER = 80
# Gaps may cost a window that is learned from this share of its products.
MOST_LOST = 0.1
TRIAL_WINDOWS = 12
# Rows are judged by what they reveal of a change in frequency of this size.
CHANGE_OF_INTEREST = 0.005
# Of the choices this close to the best, in the units of `_information`, the smallest is taken.
AS_GOOD = 0.5


@dataclass(frozen=True)
class StackSum:
    """The sum of the stack's covariance over some blocks. Only its lower triangle is filled."""

    lower: Floats
    blocks: int

    def __add__(self, other: "StackSum") -> "StackSum":
        return StackSum(self.lower + other.lower, self.blocks + other.blocks)

    def mean(self) -> Floats:
        return (np.tril(self.lower) + np.tril(self.lower, -1).T) / self.blocks


def sum_stacks(
    windows: Sequence[Pieces], scale: Floats, rows: int, length: int, *, equalised: bool
) -> StackSum:
    lower, count = np.zeros((stack_depth(rows) * len(scale),) * 2), 0
    for window in windows:
        stream = BlockStream(scale, rows, length, whole_stack=True)
        for piece in window:
            for block in stream.feed(as_floats(piece)):
                lower += block.covariance / (block.power if equalised else 1.0)
                count += 1
            stream.interrupt()
    return StackSum(lower, count)


def unbroken(windows: Sequence[Pieces], rows: int) -> list[Pieces]:
    """The windows that gaps have left nearly whole."""

    def lost_share(window: Pieces) -> float:
        lost = sum(min(len(piece), stack_depth(rows)) for piece in window) - stack_depth(rows)
        return lost / sum(map(len, window))

    return [window for window in windows if lost_share(window) <= MOST_LOST]


def choose_plan(data: HealthyWindows, window_samples: int, rate_hz: float) -> Plan:
    """Try each number of block rows, with the order that it supports, and keep the most telling.

    Too few rows miss the slow modes; too many blur the fast ones and leave a window few blocks.
    """
    channels = len(data.scale)
    choices = [
        rows
        for rows in ROW_CHOICES
        if blocks_per_window(window_samples, rows) >= FEWEST_BLOCKS
        and rows * channels <= LARGEST_SIZE
        and len(unbroken(data.windows, rows)) >= max(FEWEST_WINDOWS, len(data.windows) / 2)
    ]
    if not choices:
        raise UnusableData(
            "the records are broken by too many gaps; they need stretches of at least "
            f"{round(stack_depth(ROW_CHOICES[0]) / MOST_LOST)} samples"
        )
    windows = unbroken(data.windows, choices[-1])
    length = block_length(window_samples, choices[-1])
    total = sum_stacks(windows, data.scale, choices[-1], length, equalised=True)
    stack = total.mean()
    trial = windows[:: -(-len(windows) // TRIAL_WINDOWS)]
    judged = []
    for rows in choices:
        states = count_states(stack, channels, rows, total.blocks * length)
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
