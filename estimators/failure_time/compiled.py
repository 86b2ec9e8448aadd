"""How this package's inner loops are compiled.

Numba's cache watches only a kernel's own file. After editing a kernel that others call, delete
`__pycache__` here, or the callers keep their old copy.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from estimators.kernel_cache import compile_lazily

Floats = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use. Dividing by zero gives inf or NaN, as in NumPy, and never raises."""
    return cast(_Function, compile_lazily(function))
