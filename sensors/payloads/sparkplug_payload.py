"""The payload of a Sparkplug B message: protobuf, perhaps compressed."""

import zlib
from functools import cache, lru_cache
from typing import Any

from sensors.payloads.values import MAX_PAYLOAD_BYTES, PayloadError, to_number

_BITS_OF_SIGNED_TYPES = {1: 8, 2: 16, 3: 32, 4: 64}
_BOOLEAN = 11
_NUMBER_FIELDS = ("int_value", "long_value", "float_value", "double_value")
_GOOD, _QUALITIES = 192, {0: "bad", 500: "stale"}
_COMPRESSED = "SPBV1.0_COMPRESSED"
_ZLIB_OR_GZIP = zlib.MAX_WBITS | 32
# The part of the schema that is used; protobuf skips the rest. A * marks what may repeat.
_SCHEMA = {
    "PropertyValue": "is_null 2 bool, int_value 3 uint32, long_value 4 uint64",
    "PropertySet": "keys 1 string*, values 2 PropertyValue*",
    "Metric": "name 1 string, alias 2 uint64, timestamp 3 uint64, datatype 4 uint32, "
    "is_historical 5 bool, is_null 7 bool, properties 9 PropertySet, int_value 10 uint32, "
    "long_value 11 uint64, float_value 12 float, double_value 13 double, boolean_value 14 bool",
    "Payload": "timestamp 1 uint64, metrics 2 Metric*, seq 3 uint64, uuid 4 string, body 5 bytes",
}


@cache
def payload_class() -> Any:
    """Raises ImportError without the `sparkplug` extra."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto")
    for title, fields in _SCHEMA.items():
        message = file.message_type.add(name=title)
        for name, number, marked in map(str.split, fields.split(",")):
            field, kind = message.field.add(name=name, number=int(number)), marked.rstrip("*")
            field.label = kinds.LABEL_OPTIONAL if kind == marked else kinds.LABEL_REPEATED
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


@lru_cache(maxsize=1)  # every sensor of a node reads each of its messages
def parse(content: bytes) -> Any:
    outer = _parse(content)
    if outer.uuid != _COMPRESSED:
        return outer
    inner = _parse(_inflated(outer.body))
    if inner.uuid == _COMPRESSED:
        raise PayloadError("a compressed payload holds another")
    if outer.HasField("seq") and not inner.HasField("seq"):
        inner.seq = outer.seq
    return inner


def _parse(content: bytes) -> Any:
    try:
        return payload_class().FromString(content)
    except Exception:  # each of protobuf's back ends has errors of its own
        raise PayloadError("not a Sparkplug B payload") from None


def _inflated(body: bytes) -> bytes:
    inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
    try:
        content = inflater.decompress(body, MAX_PAYLOAD_BYTES + 1)
    except zlib.error:
        raise PayloadError("a compressed payload is neither DEFLATE nor GZIP") from None
    if len(content) > MAX_PAYLOAD_BYTES:
        raise PayloadError(f"a compressed payload holds more than {MAX_PAYLOAD_BYTES:,} bytes")
    if not inflater.eof:
        raise PayloadError("a compressed payload is cut short")
    return content


def optional(message: Any, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None


def number_of(metric: Any, datatype: int) -> float:
    """Raises PayloadError, also for a value that its node does not vouch for."""
    for key, held in zip(metric.properties.keys, metric.properties.values, strict=False):
        if (
            key == "Quality"
            and not held.is_null
            and (code := held.int_value or held.long_value) != _GOOD
        ):
            raise PayloadError(f"its Quality is {_QUALITIES.get(code, 'not good')} ({code})")
    value = next((getattr(metric, name) for name in _NUMBER_FIELDS if metric.HasField(name)), None)
    if isinstance(value, int):
        if not datatype and value >= 2**31:
            raise PayloadError("an integer's sign is unknown until a birth gives its type")
        # Signed integers travel as unsigned ones, in two's complement.
        if bits := _BITS_OF_SIGNED_TYPES.get(datatype):
            value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return to_number(value, "the metric")


def rebirth_request(now: float) -> bytes:
    payload = payload_class()(timestamp=max(0, round(1000 * now)))
    payload.metrics.add(
        name="Node Control/Rebirth",
        timestamp=payload.timestamp,
        datatype=_BOOLEAN,
        boolean_value=True,
    )
    content: bytes = payload.SerializeToString()
    return content
