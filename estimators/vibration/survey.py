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
from estimators.vibration.identification import MOST_ORDER, count_states, identify
from estimators.vibration.records import HealthyWindows, Pieces, UnusableData, as_floats

ROW_CHOICES = (4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)
LARGEST_SIZE = 384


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


def choose_rows(data: HealthyWindows, window_samples: int) -> tuple[int, int]:
    """Block rows and model order."""
    channels = len(data.scale)
    choices = [
        rows
        for rows in ROW_CHOICES
        if blocks_per_window(window_samples, rows) >= FEWEST_BLOCKS
        and rows * channels <= LARGEST_SIZE
    ]
    length = max(block_length(window_samples, choices[-1]), window_samples // 16)
    total = sum_stacks(data.windows, data.scale, choices[-1], length, equalised=True)
    stack = total.mean()
    found = []
    for rows in choices:
        order = min(count_states(stack, channels, rows, total.blocks * length), MOST_ORDER)
        if 2 <= order <= (rows - 1) * channels * 2 // 3:
            found.append((len(identify(stack, channels, rows, order).structural), -rows, order))
    if not found or not max(found)[0]:
        raise UnusableData("the records show no mode of vibration")
    _, rows, order = max(found)
    return -rows, order
