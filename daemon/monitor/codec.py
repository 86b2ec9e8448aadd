"""Saved parts as bytes: MessagePack with arrays. Unlike pickle, it is safe to open."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np

from daemon.monitor.parts import Saved

FORMAT = 2
_ARRAY = 1


def pack(parts: Iterable[Saved]) -> bytes:
    """A format byte, then a zlib stream of parts, each behind its length."""
    encoder, deflater = msgspec.msgpack.Encoder(enc_hook=_plain), zlib.compressobj(1)
    chunks = [bytes([FORMAT])]
    for part in parts:
        encoded = encoder.encode(part)
        chunks.append(deflater.compress(len(encoded).to_bytes(4) + encoded))
    return b"".join([*chunks, deflater.flush()])


def unpack(content: bytes) -> Iterator[Saved]:
    """Raises ValueError."""
    if content[:1] != bytes([FORMAT]):
        raise ValueError(f"its format is not {FORMAT}")
    return (msgspec.convert(record, Saved) for record in records(content))


def records(content: bytes) -> Iterator[Any]:
    """The framing is the same in every format. Raises ValueError."""
    try:
        stream, start = memoryview(zlib.decompress(content[1:])), 0
    except zlib.error as error:
        raise ValueError(str(error)) from None
    while start < len(stream):
        end = start + 4 + int.from_bytes(stream[start : start + 4])
        yield msgspec.msgpack.decode(stream[start + 4 : end], ext_hook=_to_array)
        start = end


def _plain(value: Any) -> object:
    if not isinstance(value, np.ndarray):
        return value.snapshot()  # an estimator, which a reload hands over as it is
    parts = (value.dtype.str, value.shape, value.tobytes())
    return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))


def _to_array(code: int, data: memoryview) -> object:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
