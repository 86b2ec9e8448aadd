"""How this package's inner loops are compiled.

They are plain loops over numbers and tuples. Array expressions, assigning to a slice and NumPy's
sorting or interpolation each take Numba a second or more to compile, which a first run waits for.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from estimators.kernel_cache import compile_lazily

Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use. Dividing by zero gives inf or NaN, as in NumPy, and never raises."""
    # They are so brief that handing the interpreter to another thread would cost more than they do.
    return cast(_Function, compile_lazily(function, nogil=False))


def subroutine(function: _Function) -> _Function:
    """Compiled as part of the kernels that call it. Called from Python, it is plain Python."""
    return cast(_Function, register_jitable(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """A subroutine that leaves no call behind, so that a loop around it can be vectorised."""
    return cast(_Function, register_jitable(error_model="numpy", forceinline=True)(function))


def rounding_freely(function: _Function) -> _Function:
    """A subroutine whose arithmetic may be reordered and fused, for the sake of vectorising."""
    freedoms = {"reassoc", "contract", "arcp"}
    return cast(_Function, register_jitable(error_model="numpy", fastmath=freedoms)(function))


@subroutine
def median(values: Floats) -> float:
    """Of a few finite values, by counting those below each."""
    count, low, high = len(values), 0.0, 0.0
    for index in range(count):
        below = up_to = 0
        for other in range(count):
            below += values[other] < values[index]
            up_to += values[other] <= values[index]
        if below <= (count - 1) // 2 < up_to:
            low = values[index]
        if below <= count // 2 < up_to:
            high = values[index]
    return (low + high) / 2
