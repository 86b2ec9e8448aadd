"""Readings and events in InfluxDB's line protocol."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from operator import attrgetter

from daemon.monitor.events import (
    AlarmEvent,
    Event,
    ForecastEvent,
    HealthEvent,
    KnockEvent,
    OutlierEvent,
    Reading,
    RezeroEvent,
    RiskEvent,
    VibrationEvent,
)
from daemon.store.outbox import Parcel

INFLUXDB = "influxdb"
POINTS_A_WRITE = 5000

Field = float | int | bool | str | None

_TAG = str.maketrans({",": r"\,", " ": r"\ ", "=": r"\="})
_TEXT = str.maketrans({'"': r"\"", "\\": r"\\"})
_FORECAST_FIELDS = (
    *("t_f", "t_f_low", "t_f_high", "velocity", "cv", "r2", "segment_start"),
    *("inverse_velocity_t_f", "critical_time", "critical_time_low", "critical_time_high"),
)
_forecast_numbers = attrgetter(*_FORECAST_FIELDS)


def influx_parcels(site: str, news: Iterable[Reading | Event]) -> list[Parcel]:
    alarms, others = list[bytes](), list[bytes]()
    for item in news:
        if isinstance(item, Reading) and item.value == item.raw:  # nearly every point
            others.append(_plain_reading(site, item))
        elif line := to_line(site, item):
            (alarms if isinstance(item, AlarmEvent) else others).append(line)
    return [
        Parcel(INFLUXDB, lines[start : start + POINTS_A_WRITE], urgent=lines is alarms)
        for lines in (alarms, others)
        for start in range(0, len(lines), POINTS_A_WRITE)
    ]


def to_line(site: str, item: Reading | Event) -> bytes | None:
    tags = (("asset", item.asset), ("sensor", item.sensor), ("site", site))
    match item:
        case Reading() if item.value == item.raw:
            return _plain_reading(site, item)
        case Reading():
            return line("reading", tags, {"value": item.value, "raw": item.raw}, item.time)
        case ForecastEvent():
            return line("forecast", tags, _forecast_fields(item), item.time)
        case VibrationEvent():
            return line("vibration", tags, _vibration_fields(item), item.time)
        case RiskEvent():
            keys = ("prior", "posterior", "prior_index", "posterior_index")
            return line("risk", tags, {key: _real(getattr(item, key)) for key in keys}, item.time)
        case HealthEvent():
            levels = {"battery": item.battery, "signal": item.signal, "snr": item.snr}
            return line("health", tags, levels, item.time)
        case OutlierEvent() | KnockEvent():
            return line(str(item.__struct_config__.tag), tags, {"size": item.size}, item.time)
        case RezeroEvent():
            return line("rezero", tags, {"jump": float(item.jump)}, item.time)
        case AlarmEvent():
            named = (*tags, ("name", item.name), ("state", item.state))
            # Points of one series and time merge, so seq fills the nanoseconds below the time.
            return line("alarm", named, _alarm_fields(item), item.time, item.seq % 1000)
    return None


def line(
    measurement: str,
    tags: tuple[tuple[str, str | None], ...],
    fields: Mapping[str, Field],
    time: float,
    nanoseconds: int = 0,
) -> bytes:
    written = ",".join(
        [f"{key}={text}" for key, value in fields.items() if (text := _field(value))]
    )
    stamp = round(time * 1e6) * 1000 + nanoseconds
    return f"{_series(measurement, tags)} {written} {stamp}".encode(errors="replace")


def _plain_reading(site: str, reading: Reading) -> bytes:
    start = _start_of_reading(site, reading.asset, reading.sensor)
    return b"%b%a %d000" % (start, reading.raw, round(reading.time * 1e6))


@lru_cache(maxsize=8192)
def _start_of_reading(site: str, asset: str, sensor: str) -> bytes:
    series = _series("reading", (("asset", asset), ("sensor", sensor), ("site", site)))
    return f"{series} value=".encode()


@lru_cache(maxsize=8192)
def _series(measurement: str, tags: tuple[tuple[str, str | None], ...]) -> str:
    return measurement + "".join(f",{key}={value.translate(_TAG)}" for key, value in tags if value)


def _field(value: Field) -> str | None:
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else None
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"{value}i"
    return None if value is None else f'"{value.translate(_TEXT)}"'


def _real(number: float | None) -> float | None:
    """A field must keep one type for ever, and a whole number would be written as an integer."""
    return None if number is None else float(number)


def _forecast_fields(event: ForecastEvent) -> dict[str, Field]:
    numbers = zip(_FORECAST_FIELDS, _forecast_numbers(event), strict=True)
    fields: dict[str, Field] = {key: float(value) for key, value in numbers if value is not None}
    remaining = None if event.t_f is None else float(event.t_f - event.time)
    return fields | {"remaining_s": remaining, "state": event.state, "reason": event.reason}


def _vibration_fields(event: VibrationEvent) -> dict[str, Field]:
    fields: dict[str, Field] = {
        "statistic": _real(event.statistic),
        "threshold": _real(event.threshold),
        "indication": bool(event.indication),
        "element": event.element,
        "outside_temperature_range": bool(event.outside_temperature_range),
        "change": event.change,
        "left_out": ", ".join(event.left_out) or None,
        "tone_hz": _real(event.tones_hz[0]) if event.tones_hz else None,
    }
    for key in ("environment_shift", "loss", "loss_low", "loss_high"):
        fields[key] = _real(getattr(event, key))
    return fields | {f"f{n}_hz": _real(hz) for n, hz in enumerate(event.frequencies_hz, start=1)}


def _alarm_fields(event: AlarmEvent) -> dict[str, Field]:
    plain = ("id", "seq", "level", "cause", "active", "acknowledged", "message", "action")
    fields = {key: getattr(event, key) for key in (*plain, "by", "comment", "site_hash", "version")}
    return fields | {
        "value": _real(event.value),
        "threshold": _real(event.threshold),
        "received_at": _real(event.received_at),
        "sensors": ",".join(event.sensors),
    }
