"""Numba's decorator, with this package's options and without losing the function's type."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from estimators.kernel_cache import compile_lazily

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Cached, so that a restart compiles nothing, and free of the interpreter's lock."""
    return cast(_Function, compile_lazily(function))
