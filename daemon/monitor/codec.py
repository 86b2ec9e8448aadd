"""Saved parts as bytes: MessagePack with arrays. Unlike pickle, it is safe to open."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np
import zstandard

from daemon.monitor.parts import Saved
from estimators.failure_time import Forecaster

FORMAT = 2
_ARRAY = 1
_INFLATED_AT_ONCE_BYTES = 4 << 10


def pack(parts: Iterable[Saved]) -> bytes:
    """A format byte, then a Zstandard frame of parts, each behind its length."""
    packer = Packer()
    return b"".join([*(packer.add(encode(part)) for part in parts), packer.end()])


def encode(part: Saved) -> bytes:
    encoded = msgspec.msgpack.encode(part, enc_hook=_plain)
    return len(encoded).to_bytes(4) + encoded


class Packer:
    """The half of packing that needs neither the parts nor the interpreter's lock."""

    def __init__(self) -> None:
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True).compressobj()
        self._head = bytes([FORMAT])

    def add(self, encoded: bytes | memoryview) -> bytes:
        head, self._head = self._head, b""
        return head + self._compressor.compress(encoded)

    def end(self) -> bytes:
        return self._head + self._compressor.flush()


class Unpacked:
    """Decodes the parts anew each time it is gone through, and so never holds them all."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def __iter__(self) -> Iterator[Saved]:
        return (msgspec.convert(record, Saved) for record in records(self._content))


def unpack(content: bytes) -> Unpacked:
    """Raises ValueError, as may going through it."""
    if content[:1] != bytes([FORMAT]):
        raise ValueError(f"its format is not {FORMAT}")
    return Unpacked(content)


def records(content: bytes) -> Iterator[Any]:
    """The framing is the same in every format. Raises ValueError."""
    stream = bytearray()
    for piece in _inflated(memoryview(content)[1:]):
        stream += piece
        while len(stream) >= (end := 4 + int.from_bytes(stream[:4])):
            yield msgspec.msgpack.decode(stream[4:end], ext_hook=_to_array)
            del stream[:end]
    if stream:
        raise ValueError("its last part is cut short")


def _inflated(packed: memoryview) -> Iterator[bytes]:
    """Format 1 has a zlib stream in place of the frame."""
    is_frame = packed[:4] == zstandard.FRAME_HEADER
    inflater = zstandard.ZstdDecompressor().decompressobj() if is_frame else zlib.decompressobj()
    try:
        for start in range(0, len(packed), _INFLATED_AT_ONCE_BYTES):
            yield inflater.decompress(packed[start : start + _INFLATED_AT_ONCE_BYTES])
    except (zlib.error, zstandard.ZstdError) as error:
        raise ValueError(str(error)) from None
    if not inflater.eof:
        raise ValueError("it is cut short")


def _plain(value: Any) -> object:
    if not isinstance(value, np.ndarray):
        # An estimator, which a reload hands over as it is. `state` saves a copy of it all.
        return value.state() if isinstance(value, Forecaster) else value.snapshot()
    parts = (value.dtype.str, value.shape, value.tobytes())
    return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))


def _to_array(code: int, data: memoryview) -> object:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
