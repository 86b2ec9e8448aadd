"""Typed state to and from a snapshot: dicts and lists of plain values and NumPy arrays."""

from dataclasses import is_dataclass
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

_State = TypeVar("_State", bound=Struct)


def to_plain(state: object) -> Any:
    """A copy that shares nothing with `state`."""
    if isinstance(state, Struct):
        values = map(to_plain, msgspec.structs.astuple(state))
        return dict(zip(state.__struct_encode_fields__, values, strict=True))
    if is_dataclass(state):
        return dict(vars(state))
    if isinstance(state, list | tuple):
        return [to_plain(item) for item in state]
    return state.copy() if isinstance(state, np.ndarray) else state


def from_plain(plain: object, kind: type[_State]) -> _State:
    """Raises ValueError, naming the key, if one is missing or holds the wrong thing."""
    try:
        return msgspec.convert(plain, kind, dec_hook=_floats)
    except msgspec.ValidationError as error:
        raise ValueError(f"the snapshot is damaged: {error}") from None


def check_shape(name: str, array: NDArray[np.float64], *shape: int) -> None:
    """Kernels do not check their bounds, so a stored array's shape is checked once, here."""
    if array.shape != shape:
        raise ValueError(f"`{name}` cannot have the shape {array.shape}")


def _floats(_: type, value: object) -> NDArray[np.float64]:
    if not isinstance(value, np.ndarray) or value.dtype != np.float64:
        raise TypeError("Expected an array of float64")
    return value.copy()
