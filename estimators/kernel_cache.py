"""Numba's cache of compiled kernels, as a convenience that can never stop a program."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import getfile
from pathlib import Path
from typing import Any

import numba


class _ForgivingCache:
    """A power cut leaves empty index files, and a full disk refuses new ones."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return self._loader(context)(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self._cache.flush()
            return None

    def _loader(self, context: object) -> Any:
        """Numba's usual one first imports all that a compiler could need, which takes 18 MB."""
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._cache._load_overload
        except (ImportError, AttributeError, TypeError):  # these parts are Numba's own to change
            return self._cache.load_overload

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            self._cache.save_overload(*arguments)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)


@cache
def _stamp_of(folder: Path) -> list[tuple[float, int]]:
    return sorted((stat.st_mtime, stat.st_size) for stat in map(Path.stat, folder.glob("*.py")))


def compile_lazily(function: Callable[..., Any], nogil: bool = True) -> Any:
    """Dividing by zero gives inf or NaN, as in NumPy."""
    kernel = numba.njit(nogil=nogil, error_model="numpy", no_cfunc_wrapper=True)(function)
    # Numba refuses where no folder can be written, and NUMBA_DISABLE_JIT gives a plain function.
    with suppress(RuntimeError, AttributeError, OSError):
        kernel.enable_caching()
        kernel._cache = _ForgivingCache(kernel._cache)
        # Numba watches only a kernel's own file, and would keep old copies of those that it calls.
        kernel._cache._cache_file._source_stamp = _stamp_of(Path(getfile(function)).parent)
    return kernel
