"""Numbers and times as other vendors write them: in quotes, with a unit, or without a zone."""

import re
from datetime import datetime, tzinfo

from sensors.payloads.mapping import Envelope, Mapping
from sensors.payloads.values import PayloadError, brief, in_unit, to_number, to_time

_WITH_UNIT = re.compile(r"\s*+([-+]?[\d.]++(?:[eE][-+]?\d++)?)\s*+((?:[^\W\d_]|[%°])\S{0,11})\s*+")
_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_HALF_AN_HOUR_S = 1800


def lenient_number(value: object, name: str = "value") -> tuple[float, str | None]:
    """The number in 12.5, "12.5" or "12.5 mm", and the unit that it states."""
    if not isinstance(value, str):
        return to_number(value, name), None
    match = _WITH_UNIT.fullmatch(value)
    try:
        return to_number(float(match[1] if match else value), name), match[2] if match else None
    except ValueError:
        raise PayloadError(f"{name} is {brief(value)}, not a number") from None


def lenient_value(value: object, unit: str | None, name: str = "value") -> float:
    return in_unit(*lenient_number(value, name), unit)


def lenient_times(
    times: list[object], mapping: Mapping, envelope: Envelope, stamp: object
) -> list[float | PayloadError]:
    """None stands for the network's `stamp` or, without one, for the time of arrival."""
    choices: list[tuple[float, float] | PayloadError] = []
    for time in times:
        try:
            if time is None:
                own = envelope.now() if stamp is None else to_time(stamp)
                choices.append((own, own))
            else:
                choices.append(_meanings(time, mapping))
        except PayloadError as error:
            choices.append(error)
    return _settled(choices, envelope.received_at)


def _meanings(time: object, mapping: Mapping) -> tuple[float, float]:
    """The earlier and the later, which differ only in the hour that passes twice in autumn."""
    if isinstance(time, str) and time.replace(".", "", 1).isdecimal():
        time = float(time)
    if isinstance(time, str) and (local := _without_zone(time)):
        return _local(local, mapping.zone)
    if isinstance(time, int | float) and not isinstance(time, bool) and abs(time) < 1e30:
        time = time / _IN_A_SECOND[mapping.time_unit]
    seconds = to_time(time)
    return seconds, seconds


def _without_zone(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text.upper().replace("/", "-"))
    except ValueError:
        return None
    return None if moment.tzinfo else moment


def _local(moment: datetime, zone: tzinfo | None) -> tuple[float, float]:
    shown = brief(moment.isoformat())
    if zone is None:
        raise PayloadError(f"time {shown} names no zone; give the source a timezone")
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first > second:
        raise PayloadError(
            f"time {shown} does not exist in {zone}; if the device keeps standard time, "
            'give its offset, like timezone = "+01:00"'
        )
    return to_time(first), to_time(second)


def _settled(
    choices: list[tuple[float, float] | PayloadError], received_at: float
) -> list[float | PayloadError]:
    """From the newest reading back, each takes the later meaning unless that is yet to come."""
    known = [each[0] for each in choices if isinstance(each, tuple)]
    order = 1 if known and known[0] > known[-1] else -1
    limit = received_at + _HALF_AN_HOUR_S
    settled: list[float | PayloadError] = []
    for choice in choices[::order]:
        if isinstance(choice, tuple):
            limit = choice[1] if choice[1] < limit else choice[0]
        settled.append(limit if isinstance(choice, tuple) else choice)
    return settled[::order]
