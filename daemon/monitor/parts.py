"""A monitor's memory is made of parts. Each is saved, restored, or started again by itself."""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

Key = tuple[str, ...]
"""("sensor", NAME, PART), ("rule", KEY, CONDITION, SENSOR, PART), ("asset", NAME), or (PART,)."""


class Basis(Struct, frozen=True, array_like=True):
    """What a state is true under. If that changes, the part starts again."""

    settings: str = ""
    sensors: tuple[str, ...] = ()
    """Apart from the settings, so that a sensor's new name is no change."""


def basis(*settings: object, sensors: tuple[str, ...] = ()) -> Basis:
    return Basis(hashlib.sha256(msgspec.json.encode(settings)).hexdigest()[:16], sensors)


class Saved(Struct, array_like=True):
    key: Key
    version: int
    basis: Basis
    state: Any
    """The state itself or, from disk, its plain form."""
    lasting: bool = False


class Part(NamedTuple):
    """Declares that `owner.attribute` is state, of the type `kind`."""

    key: Key
    owner: object
    kind: type[Struct]
    attribute: str = "state"
    version: int = 1
    """Raise it when `kind` changes, unless it only gains fields with defaults."""
    basis: Basis = Basis()
    by_sensor: tuple[str, ...] = ()
    """The state's fields that are keyed by sensor, and so follow a new name."""
    lasting: bool = False
    """It cannot be rebuilt from a pruned or damaged store, so it is mirrored too."""
    on_loss: Callable[[], object] | None = None
    """Called when the part starts again at a site with a past."""

    def save(self) -> Saved:
        state = getattr(self.owner, self.attribute)
        return Saved(self.key, self.version, self.basis, state, self.lasting)

    def read(self, saved: Saved) -> Any:
        """The saved state as a `kind`. Raises ValueError if it is none."""
        if saved.version != self.version:
            raise ValueError(f"its version is {saved.version}, not {self.version}")
        return saved.state if type(saved.state) is self.kind else typed(saved.state, self.kind)

    def load(self, state: Any) -> None:
        setattr(self.owner, self.attribute, state)


def typed(plain: object, kind: Any) -> Any:
    """JSON writes every key and bytes as text, and MessagePack does not; both are read."""
    return msgspec.convert(plain, kind, dec_hook=_array, str_keys=True)


def _array(kind: type, value: object) -> object:
    if not isinstance(value, np.ndarray):
        raise TypeError("Expected an array")
    return value
