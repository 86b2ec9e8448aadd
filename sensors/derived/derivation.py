"""What a kind of derived sensor declares."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class Input(NamedTuple):
    unit: str | None
    channels: int | None = None
    """Of an accelerometer, which gives the mean of each channel over a packet."""


class Settings(NamedTuple):
    unit: str
    input_unit: str
    lengths_m: Sequence[float] = ()


class Derivation(NamedTuple):
    compute: Callable[[Sequence[float], Sequence[float], Settings], float]
    """From the inputs' values now and at first, in the derived sensor's unit."""
    check: Callable[[Sequence[Input], Settings], None]
    """Raises ValueError unless these inputs and settings suit it."""
    is_length: bool = False
    """Of the inputs as a vector, so that movement is measured between points, not lengths."""
