"""What a detector's snapshot holds, and how one of version 1 is read."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from msgspec import Struct

from estimators.stored import from_plain
from estimators.vibration.arrays import Floats
from estimators.vibration.blocks import Sums
from estimators.vibration.evidence import StreamState
from estimators.vibration.residual import Residual

VERSION = 2

_Stream = TypeVar("_Stream")


class Snapshot(Struct, Generic[_Stream]):
    version: int
    references: str
    filled: int
    gap: int
    temperature: float | None
    tally: Floats
    streams: list[_Stream]
    samples: Floats | None = None


class _Blocks1(Struct):
    waiting: Floats
    products: Floats
    energy: Floats
    count: int


class _Stream1(Struct):
    """Version 1 kept whole Hankel matrices."""

    blocks: _Blocks1
    residuals: Floats
    hankel: Floats
    channel_power: Floats

    def converted(self, residual: Residual) -> StreamState:
        def sums(hankel: Floats, energy: Floats) -> Sums:
            own = np.einsum("icjc->cij", hankel.reshape((residual.rows, len(residual.scale)) * 2))
            square = hankel.reshape(len(residual.instruments), -1)
            return Sums(square @ residual.instruments, own, energy)

        begun, total = (
            sums(self.blocks.products, self.blocks.energy),
            sums(self.hankel, self.channel_power),
        )
        return StreamState(self.blocks.waiting, begun, self.blocks.count, self.residuals, total)


def read_snapshot(
    plain: dict[str, Any], references: str, residuals: Sequence[Residual]
) -> Snapshot[StreamState]:
    """`residuals` are those of the streams. Raises ValueError."""
    if plain.get("version") not in (1, VERSION):
        raise ValueError(f"cannot restore a snapshot of version {plain.get('version')}")
    state = from_plain(plain, Snapshot[Any])
    if state.references != references:
        raise ValueError("the snapshot was taken with other references")
    state.streams = [
        from_plain(stream, StreamState)
        if state.version == VERSION
        else from_plain(stream, _Stream1).converted(residual)
        for stream, residual in zip(state.streams, residuals, strict=True)
    ]
    return state
