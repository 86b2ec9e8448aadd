"""Brinkwatch's own messages: JSON readings, and accelerations as JSON or as a binary frame."""

import struct
from collections.abc import Iterable

import msgspec
import numpy as np

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.paths import level
from sensors.payloads.values import PayloadError, brief, parse_json, to_number, to_time
from sensors.readings import LARGEST, Packet, Sample

_FRAME_MAGIC = b"BWA1"
_FRAME_HEADER = struct.Struct("<4sId")  # magic, channels, time; float32 samples follow


class _Plain(msgspec.Struct, forbid_unknown_fields=True):
    time: float | str
    value: float


_decode_plain = msgspec.json.Decoder(_Plain).decode


def plain_sample(payload: bytes) -> Sample | None:
    """A shortcut for the commonest message, one good reading. `decode` must see all others."""
    try:
        plain = _decode_plain(payload)
        return Sample(to_time(plain.time), to_number(plain.value))
    except ValueError:
        return None


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    """A bad reading in an array costs none of the others."""
    document = parse_json(envelope.payload)
    if not isinstance(document, list):
        sample = _sample(document)
        assert isinstance(document, dict)
        battery, signal = (level([document.get(key)]) for key in ("battery", "signal"))
        return Extract([sample], battery=battery, signal=signal)
    if not document:
        raise PayloadError("the array holds no readings")
    found = Extract()
    for number, item in enumerate(document, start=1):
        try:
            found.samples.append(_sample(item))
        except PayloadError as error:
            found.problems.append(f"item {number}: {error}")
    return found


def decode_component(envelope: Envelope, index: int, count: int) -> Extract:
    """One axis of {"time": T, "values": [...]}, or of an array of those."""
    document = parse_json(envelope.payload)
    items, found = document if isinstance(document, list) else [document], Extract()
    for item in items:
        try:
            time, values = _fields(item, "values")
            if not isinstance(values, list) or len(values) != count:
                raise PayloadError(f"values must be a list of {count} numbers, one a component")
            found.samples.append(Sample(time, to_number(values[index])))
        except PayloadError as error:
            found.problems.append(str(error))
    if isinstance(document, dict) and index == 0:
        found.battery, found.signal = (level([document.get(k)]) for k in ("battery", "signal"))
    return found


def encode_samples(samples: Iterable[Sample]) -> bytes:
    return msgspec.json.encode([{"time": time, "value": value} for time, value in samples])


def decode_packet(payload: bytes, channels: int) -> Packet:
    packet = _from_frame(payload) if payload.startswith(_FRAME_MAGIC) else _from_json(payload)
    if packet.samples.shape[1] != channels:
        raise PayloadError(f"samples have {packet.samples.shape[1]} channels, not {channels}")
    if not (np.abs(packet.samples) <= LARGEST).all():
        raise PayloadError(f"a sample is not finite, or beyond ±{LARGEST:g}")
    return packet


def encode_frame(packet: Packet) -> bytes:
    header = _FRAME_HEADER.pack(_FRAME_MAGIC, packet.samples.shape[1], packet.time)
    return header + packet.samples.astype("<f4").tobytes()


def _fields(item: object, content: str) -> tuple[float, object]:
    if not isinstance(item, dict):
        raise PayloadError(f'expected {{"time": ..., "{content}": ...}}, not {brief(item)}')
    try:
        return to_time(item["time"]), item[content]
    except KeyError as error:
        raise PayloadError(f'the key "{error.args[0]}" is missing') from None


def _sample(item: object) -> Sample:
    time, value = _fields(item, "value")
    return Sample(time, to_number(value))


def _from_json(payload: bytes) -> Packet:
    time, rows = _fields(parse_json(payload), "samples")
    try:
        with np.errstate(over="ignore"):
            samples = np.array(msgspec.convert(rows, list[list[float]]), dtype=np.float32)
    except (ValueError, OverflowError):
        raise PayloadError("samples must be rows of numbers, all of one length") from None
    if not samples.size:
        raise PayloadError("the packet holds no samples")
    return Packet(time, samples)


def _from_frame(payload: bytes) -> Packet:
    body = payload[_FRAME_HEADER.size :]
    if not body:
        raise PayloadError("the frame holds no samples")
    _, channels, time = _FRAME_HEADER.unpack_from(payload)
    if not channels or len(body) % (4 * channels):
        raise PayloadError(f"{len(body)} bytes are no whole number of {channels}-channel samples")
    return Packet(to_time(time), np.frombuffer(body, "<f4").reshape(-1, channels).copy())


FORMAT = WireFormat(decode)
