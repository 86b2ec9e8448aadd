"""Sparkplug B. Data messages may name a metric only by the alias that its birth declared."""

from functools import cache
from typing import Any

from msgspec import Struct

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.values import PayloadError, to_number, to_time
from sensors.readings import Sample

_BITS_OF_SIGNED_TYPES = {1: 8, 2: 16, 3: 32, 4: 64}
_NUMBER_FIELDS = ("int_value", "long_value", "float_value", "double_value")
# The part of the schema that carries numbers; protobuf skips the rest.
_SCHEMA = {
    "Metric": (
        *(("name", 1, "STRING"), ("alias", 2, "UINT64"), ("timestamp", 3, "UINT64")),
        *(("datatype", 4, "UINT32"), ("is_null", 7, "BOOL"), ("int_value", 10, "UINT32")),
        *(
            ("long_value", 11, "UINT64"),
            ("float_value", 12, "FLOAT"),
            ("double_value", 13, "DOUBLE"),
        ),
    ),
    "Payload": (("timestamp", 1, "UINT64"), ("metrics", 2, "MESSAGE")),
}


class Birth(Struct):
    metrics: dict[str, tuple[int | None, int]] = {}
    """The alias and the datatype of the metrics that a sensor uses, by name."""


def birth_topic(data_topic: str) -> str:
    """Raises ValueError for a topic that does not name one node's or device's data."""
    levels = data_topic.split("/")
    shape = (levels[0], levels[2], len(levels)) if len(levels) > 2 else None
    if shape not in (("spBv1.0", "NDATA", 4), ("spBv1.0", "DDATA", 5)) or set(levels) & {"+", "#"}:
        raise ValueError("a Sparkplug topic is spBv1.0/GROUP/DDATA/NODE/DEVICE, or .../NDATA/NODE")
    return "/".join([*levels[:2], f"{levels[2][0]}BIRTH", *levels[3:]])


@cache
def payload_class() -> Any:
    """Raises ImportError without the `sparkplug` extra."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto")
    for title, fields in _SCHEMA.items():
        message = file.message_type.add(name=title)
        for name, number, kind in fields:
            field = message.field.add(name=name, number=number, type=getattr(kinds, f"TYPE_{kind}"))
            field.label = kinds.LABEL_OPTIONAL
            if kind == "MESSAGE":
                field.label, field.type_name = kinds.LABEL_REPEATED, ".Metric"
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def decode(envelope: Envelope, mapping: Mapping, memory: Birth) -> Extract:
    birth = memory.metrics
    try:
        payload = payload_class().FromString(envelope.payload)
    except Exception:  # each of protobuf's back ends has errors of its own
        raise PayloadError("not a Sparkplug B payload") from None
    wanted = (mapping.value, mapping.battery, mapping.signal)
    if envelope.topic.split("/")[2].endswith("BIRTH"):
        birth.clear()
        for metric in (metric for metric in payload.metrics if metric.name in wanted):
            birth[metric.name] = (_optional(metric, "alias"), metric.datatype)
    names = {alias: name for name, (alias, _) in birth.items() if alias is not None}
    # Sparkplug reports by exception, so a message without this sensor's metric is normal.
    found = Extract(expected=mapping.value in birth)
    for metric in payload.metrics:
        name = metric.name or names.get(metric.alias if metric.HasField("alias") else -1)
        if not name and not birth:
            raise PayloadError(
                "metrics come by alias, and no birth has been seen; ask for a rebirth"
            )
        try:
            if name and name in wanted and not metric.is_null:
                value = _number(metric, metric.datatype or birth.get(name, (0, 0))[1])
                if name == mapping.value:
                    stamp = metric.timestamp or payload.timestamp
                    found.samples.append(Sample(to_time(stamp / 1000 or envelope.now()), value))
                else:
                    setattr(found, "battery" if name == mapping.battery else "signal", value)
        except PayloadError as error:
            found.problems.append(str(error))
    return found


def _optional(metric: Any, field: str) -> Any:
    return getattr(metric, field) if metric.HasField(field) else None


def _number(metric: Any, datatype: int) -> float:
    value = next((getattr(metric, name) for name in _NUMBER_FIELDS if metric.HasField(name)), None)
    if isinstance(value, int):
        if not datatype and value >= 2**31:
            raise PayloadError("an integer's sign is unknown until a birth gives its type")
        # Signed integers travel as unsigned ones, in two's complement.
        if bits := _BITS_OF_SIGNED_TYPES.get(datatype):
            value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return to_number(value, "the metric")


FORMAT = WireFormat(
    decode,
    ("value", "battery", "signal"),
    topics=lambda topic: [topic, birth_topic(topic)],
    memory=Birth,
    needs=("google.protobuf", "sparkplug"),
)
