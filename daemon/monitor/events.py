"""Everything that a monitor says. The store keeps events, so their fields only grow."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from daemon.monitor.inputs import Command
from daemon.site.contacts import Level
from estimators.failure_time import State
from sensors.times import CALENDAR, SECONDS_IN, TimeAxis

Occasion = Literal["change", "reminder", "escalation", "test", "renewal"]
AlarmState = Literal["raised", "acknowledged", "returned", "cleared", "shelved"]

SEVERITY: dict[Level | None, int] = {None: 0, "fault": 1, "watch": 2, "warning": 3, "evacuate": 4}


class _Event(Struct, frozen=True):
    time: float
    asset: str | None
    sensor: str | None


class ForecastEvent(_Event, frozen=True, tag="forecast"):
    state: State
    reason: str
    valid_until: float
    t_f: float | None = None
    t_f_low: float | None = None
    t_f_high: float | None = None
    velocity: float | None = None
    cv: float | None = None
    r2: float | None = None
    segment_start: float | None = None
    inverse_velocity_t_f: float | None = None
    critical_time: float | None = None
    critical_time_low: float | None = None
    critical_time_high: float | None = None
    governed_by: str | None = None
    """In an asset's forecast, the sensor that it comes from."""


class SegmentResetEvent(_Event, frozen=True, tag="segment_reset"):
    r2_before: float
    r2_after: float


class OutlierEvent(_Event, frozen=True, tag="outlier"):
    """At the time of the reading that jumped, which is a few readings before it is told."""

    size: float


class KnockEvent(_Event, frozen=True, tag="knock"):
    size: float


class VibrationEvent(_Event, frozen=True, tag="vibration"):
    statistic: float | None
    threshold: float
    indication: bool
    element: str | None = None
    frequencies_hz: tuple[float | None, ...] = ()
    outside_temperature_range: bool = False
    change: Literal["environment", "tone", "sensor", "structure"] | None = None
    reference_hz: tuple[float, ...] = ()
    """What `frequencies_hz` would be if the structure were healthy, in this weather."""
    tones_hz: tuple[float, ...] = ()
    environment_shift: float | None = None
    loss: float | None = None
    """The share of its stiffness that `element` has lost, with a 90 % interval."""
    loss_low: float | None = None
    loss_high: float | None = None
    left_out: tuple[str, ...] = ()
    """Channels at fault."""


class RiskEvent(_Event, frozen=True, tag="risk"):
    prior: float
    posterior: float
    prior_index: float
    posterior_index: float


class RezeroEvent(_Event, frozen=True, tag="rezero"):
    jump: float


class HealthEvent(_Event, frozen=True, tag="health"):
    battery: float | None
    signal: float | None
    snr: float | None


class AlarmEvent(_Event, frozen=True, tag="alarm"):
    id: str
    seq: int
    name: str
    level: Level
    cause: str
    state: AlarmState
    active: bool
    acknowledged: bool
    message: str
    action: str | None
    value: float | None
    threshold: float | None
    sensors: tuple[str, ...]
    raised_at: float
    received_at: float
    site_hash: str
    version: str
    by: str | None = None
    comment: str | None = None
    shelved_until: float | None = None


class AssetEvent(_Event, frozen=True, tag="asset"):
    level: Level | None
    valid_until: float
    out_of_service: tuple[str, ...] = ()
    window_until: float | None = None
    """The end of the work window that is open."""


Event = (
    ForecastEvent
    | SegmentResetEvent
    | OutlierEvent
    | KnockEvent
    | VibrationEvent
    | RiskEvent
    | RezeroEvent
    | HealthEvent
    | AlarmEvent
    | AssetEvent
)


class Reading(Struct, frozen=True, gc=False):
    time: float
    asset: str
    sensor: str
    value: float | None
    """None where conditioning found the raw value unfit for use."""
    raw: float
    late: bool = False
    """No newer than the one before: the store tells a late reading from a duplicate."""
    imported: bool = False
    """History, which is `late` too."""


class PacketSeen(Struct, frozen=True):
    time: float
    sensor: str
    verdict: Literal["accepted", "duplicate", "late"]


class Excerpt(Struct, frozen=True):
    """The raw seconds around an accelerometer's peak, to be kept as a file."""

    sensor: str
    name: str
    channels: tuple[str, ...]
    rows: bytes
    """Float64: a time, and then each channel's value or NaN."""


class Reject(Struct, frozen=True):
    at: float
    topic: str
    sensor: str | None
    reason: str


class Answer(Struct, frozen=True):
    command: Command
    refusal: str | None
    overridden: str | None = None
    """The evidence of danger that a reset went against."""
    remark: str | None = None
    """What else the person should know of what was done."""


class Notification(Struct, frozen=True):
    at: float
    contact: str
    occasion: Occasion
    alarm: AlarmEvent
    exercise: bool = False


Output = Event | Reading | PacketSeen | Excerpt | Reject | Answer | Notification


_TIME_KEYS = frozenset(
    {
        "time",
        "valid_until",
        "segment_start",
        "raised_at",
        "received_at",
        "shelved_until",
        "window_until",
    }
    | {"t_f", "t_f_low", "t_f_high", "inverse_velocity_t_f"}
    | {"critical_time", "critical_time_low", "critical_time_high"}
)
_decode = msgspec.json.Decoder(Event).decode


def as_dict(event: Event, axis: TimeAxis = CALENDAR) -> dict[str, Any]:
    """The event as users see it, with times and velocity on the given axis."""
    shown: dict[str, Any] = msgspec.to_builtins(event)
    for key in _TIME_KEYS & shown.keys():
        if shown[key] is not None:
            shown[key] = axis.show(shown[key])
    if axis.unit and shown.get("velocity"):
        shown["velocity"] *= SECONDS_IN[axis.unit]
    return shown


def as_json(event: Event, axis: TimeAxis = CALENDAR, exercise: bool = False) -> bytes:
    # msgspec writes NaN and infinity as null, which keeps the JSON strict.
    return msgspec.json.encode(as_dict(event, axis) | ({"exercise": True} if exercise else {}))


def from_json(payload: bytes) -> Event:
    """The inverse of `as_json` on the calendar. Raises ValueError for anything else."""
    shown = msgspec.json.decode(payload, type=dict[str, Any])
    for key in _TIME_KEYS & shown.keys():
        if isinstance(shown[key], str):
            shown[key] = CALENDAR.parse(shown[key])
    event: Event = _decode(msgspec.json.encode(shown))
    return event
