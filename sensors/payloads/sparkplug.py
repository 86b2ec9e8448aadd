"""Sparkplug B. A node reports by exception: a value stands until another is sent.

That holds only while the node lives and none of its messages is missed, so each sensor follows all
that its node sends: births, which also declare the aliases; deaths; and the count `seq`.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from msgspec import Struct

from sensors.payloads.mapping import Envelope, Extract, Mapping, Request, WireFormat
from sensors.payloads.sparkplug_payload import number_of, optional, parse, rebirth_request
from sensors.payloads.values import PayloadError, to_time
from sensors.readings import Sample

# As shares of the sensor's `silent_after`.
_REPEAT_AFTER, _ASK_AFTER = 0.25, 0.5
_DATED_BACK = 0.05  # a change may have been measured a little before the message that misses it
_ASK_AGAIN_S = 300.0
_ASK_THE_DEAD_S = 3600.0  # the birth that followed may have been missed


class Memory(Struct):
    metrics: dict[str, tuple[int | None, int]] = {}
    """The alias and the datatype of the metrics that a sensor uses, by name, from the birth."""
    session: int | None = None
    """The `bdSeq` of the node's birth, which its death repeats."""
    seq: int | None = None
    in_step: bool = False
    """Its birth and everything since have been seen."""
    dead: str | None = None
    value: float | None = None
    """The latest, while it is known to stand."""
    reported: float = -math.inf
    """The time that the node gave the latest value. A rebirth may give it again."""
    time: float = -math.inf
    """Of the latest reading, reported or repeated."""
    read_at: float = -math.inf
    """And when that was received."""


class _Topic(NamedTuple):
    group: str
    kind: str
    node: str
    device: str | None = None

    @classmethod
    def of(cls, topic: str) -> "_Topic":
        return cls(*topic.split("/")[1:])


def topics(data_topic: str) -> list[str]:
    """Raises ValueError for a topic that does not name one node's or device's data."""
    levels = data_topic.split("/")
    shape = (levels[0], levels[2], len(levels)) if len(levels) > 2 else None
    if shape not in (("spBv1.0", "NDATA", 4), ("spBv1.0", "DDATA", 5)) or set(levels) & {"+", "#"}:
        raise ValueError("a Sparkplug topic is spBv1.0/GROUP/DDATA/NODE/DEVICE, or .../NDATA/NODE")
    group, _, node, _ = _Topic.of(data_topic)
    return [
        f"spBv1.0/{group}/{sender}{kind}/{node}{devices}"
        for sender, devices in (("N", ""), ("D", "/+"))
        for kind in ("BIRTH", "DATA", "DEATH")
    ]


def decode(envelope: Envelope, mapping: Mapping, memory: Memory) -> Extract:
    topic, own = _Topic.of(envelope.topic), _Topic.of(mapping.topic)
    is_own, found = topic.device == own.device, Extract(expected=True)
    reported = memory.reported
    try:
        payload = parse(envelope.payload)
    except PayloadError:
        if topic.kind != "NDEATH":
            _lose_step(memory)
            raise
        payload = parse(b"")  # a last will is a death, whatever it holds
    if not envelope.retained:
        _follow_node(topic, payload, memory)
    if is_own and topic.kind == "DDEATH":
        _bury(memory, f"its Sparkplug device {topic.device} has died")
    elif is_own and topic.kind != "NDEATH":
        if topic.kind.endswith("BIRTH"):
            _note_birth(payload, mapping, memory, is_live=not envelope.retained)
        _read_metrics(payload, envelope, mapping, memory, found)
    if not envelope.retained and memory.reported == reported:
        _repeat_value(payload, envelope, mapping, memory, found)
    return found


def _follow_node(topic: _Topic, payload: Any, memory: Memory) -> None:
    session = next(
        (m.long_value or m.int_value for m in payload.metrics if m.name == "bdSeq"), None
    )
    seq = optional(payload, "seq")
    if topic.kind == "NDEATH":
        # The will of an earlier connection can come after the next one's birth.
        if None in (session, memory.session) or session == memory.session:
            _bury(memory, f"its Sparkplug node {topic.node} has died")
        return
    if topic.kind == "NBIRTH":
        memory.session, memory.metrics = session, {}
        _lose_step(memory)
    elif None not in (seq, memory.seq) and (seq - memory.seq) % 256 > 1:
        _lose_step(memory)
    memory.seq = seq


def _lose_step(memory: Memory) -> None:
    memory.in_step, memory.value = False, None


def _bury(memory: Memory, reason: str) -> None:
    """Its next life may give the aliases to other metrics."""
    memory.dead, memory.metrics = reason, {}
    _lose_step(memory)


def _note_birth(payload: Any, mapping: Mapping, memory: Memory, is_live: bool) -> None:
    wanted = (mapping.value, mapping.battery, mapping.signal)
    declared = (metric for metric in payload.metrics if metric.name in wanted)
    memory.metrics = {each.name: (optional(each, "alias"), each.datatype) for each in declared}
    if is_live:
        memory.in_step, memory.dead, memory.value = True, None, None


def _read_metrics(
    payload: Any, envelope: Envelope, mapping: Mapping, memory: Memory, found: Extract
) -> None:
    birth = memory.metrics
    names = {alias: name for name, (alias, _) in birth.items() if alias is not None}
    found.expected = mapping.value in birth
    for metric in payload.metrics:
        name = metric.name or names.get(optional(metric, "alias"))
        if not name and not birth and not memory.in_step:
            memory.value, memory.dead = None, None
            raise PayloadError("metrics come by alias, and no birth has been seen")
        if not name or name not in (mapping.value, mapping.battery, mapping.signal):
            continue
        is_current = name == mapping.value and not (metric.is_historical or envelope.retained)
        if is_current:
            memory.value, memory.dead = None, None
        try:
            if metric.is_null:
                continue
            value = number_of(metric, metric.datatype or birth.get(name, (0, 0))[1])
            if name != mapping.value:
                setattr(found, "battery" if name == mapping.battery else "signal", value)
                continue
            time = to_time((metric.timestamp or payload.timestamp) / 1000 or envelope.now())
            found.samples.append(Sample(time, value))
        except PayloadError as error:
            found.problems.append(str(error))
            continue
        if is_current:
            memory.value = value
        if is_current and time != memory.reported:
            memory.reported, memory.time, memory.read_at = time, time, envelope.received_at


def _repeat_value(
    payload: Any, envelope: Envelope, mapping: Mapping, memory: Memory, found: Extract
) -> None:
    """Any message of the node shows that a steady value still stands, so it is read again."""
    span_s = min(mapping.silent_after_s, 86400.0)
    sent_at = payload.timestamp / 1000 or envelope.received_at
    if memory.value is not None and sent_at >= memory.time + _REPEAT_AFTER * span_s:
        with suppress(PayloadError):
            sample = Sample(to_time(sent_at - _DATED_BACK * span_s), memory.value)
            found.samples.append(sample)
            memory.time, memory.read_at = sample.time, envelope.received_at


def request(mapping: Mapping, memory: Memory, now: float) -> Request | None:
    """A rebirth gives every value anew, and so also shows whether a quiet node still works."""
    quiet_s = _ASK_AFTER * mapping.silent_after_s
    if (memory.in_step or memory.dead) and now - memory.read_at < quiet_s:
        return None
    group, _, node, _ = _Topic.of(mapping.topic)
    again_s = quiet_s if memory.in_step else min(quiet_s, _ASK_AGAIN_S)
    again_s = _ASK_THE_DEAD_S if memory.dead else again_s
    return Request(f"spBv1.0/{group}/NCMD/{node}", rebirth_request(now), again_s)


FORMAT = WireFormat(
    decode,
    ("value", "battery", "signal"),
    topics=topics,
    memory=Memory,
    needs=("google.protobuf", "sparkplug"),
    offline=lambda memory: memory.dead,
    request=request,
)
