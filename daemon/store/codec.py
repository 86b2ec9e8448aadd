"""A monitor's snapshot as bytes: MessagePack with arrays. Unlike pickle, it is safe to open."""

import zlib
from typing import Any

import msgspec
import numpy as np

FORMAT = 1
_ARRAY = 1


def pack(snapshot: dict[str, Any]) -> bytes:
    return zlib.compress(msgspec.msgpack.encode([FORMAT, snapshot], enc_hook=_from_array), 1)


def unpack(content: bytes) -> dict[str, Any]:
    found, snapshot = msgspec.msgpack.decode(zlib.decompress(content), ext_hook=_to_array)
    if found != FORMAT:
        raise ValueError(f"the checkpoint has format {found}, and this version reads {FORMAT}")
    return dict(snapshot)


def _from_array(value: object) -> msgspec.msgpack.Ext:
    if not isinstance(value, np.ndarray):
        raise NotImplementedError(f"a snapshot cannot hold {type(value).__name__}")
    parts = (value.dtype.str, value.shape, value.tobytes())
    return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))


def _to_array(code: int, data: memoryview) -> object:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
