"""A monitor's snapshot as bytes: MessagePack with arrays. Unlike pickle, it is safe to open."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np

FORMAT = 1
_ARRAY = 1

Part = tuple[str, dict[str, Any]]


def pack(snapshot: Iterable[Part]) -> bytes:
    """A format byte, then a zlib stream of parts, each behind its length."""
    encoder, deflater = msgspec.msgpack.Encoder(enc_hook=_from_array), zlib.compressobj(1)
    chunks = [bytes([FORMAT])]
    for part in snapshot:
        encoded = encoder.encode(part)
        chunks.append(deflater.compress(len(encoded).to_bytes(4) + encoded))
    return b"".join([*chunks, deflater.flush()])


def unpack(content: bytes) -> Iterator[Part]:
    if content[:1] != bytes([FORMAT]):
        raise msgspec.DecodeError(f"its format is not {FORMAT}")
    stream, start = memoryview(zlib.decompress(content[1:])), 0
    while start < len(stream):
        end = start + 4 + int.from_bytes(stream[start : start + 4])
        key, state = msgspec.msgpack.decode(stream[start + 4 : end], ext_hook=_to_array)
        yield key, state
        start = end


def _from_array(value: object) -> msgspec.msgpack.Ext:
    if not isinstance(value, np.ndarray):
        raise NotImplementedError(f"a snapshot cannot hold {type(value).__name__}")
    parts = (value.dtype.str, value.shape, value.tobytes())
    return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))


def _to_array(code: int, data: memoryview) -> object:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
