"""How a sensor's readings are found in somebody else's messages."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from sensors.payloads.values import PayloadError
from sensors.readings import Sample


@dataclass(frozen=True)
class Mapping:
    """`value`, `time`, `battery` and `signal` are paths in JSON, and names in the other formats."""

    device: str | None = None
    value: str | None = None
    time: str | None = None
    time_unit: Literal["s", "ms", "us", "ns"] = "s"
    zone: tzinfo | None = None
    """Of times that name none."""
    history: str | None = None
    """An array of earlier readings, in each of which `value` and `time` are looked for too."""
    battery: str | None = None
    signal: str | None = None
    unit: str | None = None
    """What the sensor's raw values are in, for formats that state their own unit."""
    topic: str = ""
    silent_after_s: float = math.inf


@dataclass(frozen=True)
class Envelope:
    topic: str
    payload: bytes
    received_at: float
    retained: bool = False

    def now(self) -> float:
        """The time of a reading that carries none."""
        if self.retained:
            raise PayloadError("a retained message without a time of its own may be of any age")
        return round(self.received_at * 1e6) / 1e6


@dataclass
class Extract:
    """What one message holds for one sensor; often nothing, since devices share topics."""

    samples: list[Sample] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    battery: float | None = None
    signal: float | None = None
    snr: float | None = None
    expected: bool = False
    """The message belongs to the sensor, even if it holds no reading for it."""


class Request(NamedTuple):
    """A message that would make a sensor's node report."""

    topic: str
    payload: bytes
    again_after_s: float


@dataclass(frozen=True)
class WireFormat:
    decode: Callable[..., Extract]
    """Takes an `Envelope` and a `Mapping`, and then its memory if it has one."""
    keys: tuple[str, ...] = ()
    """What a site file may set in a `source`. `value`, if among them, is required."""
    has_paths: bool = False
    topics: Callable[[str], list[str]] = lambda topic: [topic]
    """All to subscribe to, for a sensor's topic. Raises ValueError if that does not fit."""
    memory: type[Struct] | None = None
    """What it keeps from message to message, for each sensor."""
    needs: tuple[str, str] | None = None
    """A module that it imports, and the extra of Brinkwatch that installs it."""
    offline: Callable[[Any], str | None] = lambda memory: None
    """By its memory, why the sensor is known to be gone, if it is."""
    request: Callable[[Mapping, Any, float], Request | None] = lambda mapping, memory, now: None
