"""Any JSON, through JMESPath expressions such as `channels[?name=='ext1'].value`."""

from functools import cache
from typing import Any

import jmespath

from sensors.payloads.mapping import Envelope, Extract, Mapping, WireFormat
from sensors.payloads.values import PayloadError, parse_json, to_number, to_time
from sensors.readings import Sample


@cache
def compile_path(path: str) -> Any:
    try:
        return jmespath.compile(path)
    except (jmespath.exceptions.JMESPathError, RecursionError):
        raise ValueError(
            f"{path!r} is not a JMESPath; put keys with spaces or hyphens in double quotes"
        ) from None


def find(path: str | None, document: object) -> list[object]:
    """All that the path selects."""
    try:
        found = compile_path(path).search(document) if path else None
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        raise PayloadError(f"the path {path} does not fit the message") from None
    return found if isinstance(found, list) else [] if found is None else [found]


def lenient_number(value: object, name: str = "value") -> float:
    """Many vendors put their numbers in quotes."""
    try:
        return to_number(float(value) if isinstance(value, str) else value, name)
    except ValueError:
        return to_number(value, name)


def level(values: list[object]) -> float | None:
    """The best of some battery or signal levels, which are never a reason to reject a reading."""
    try:
        return max((lenient_number(value) for value in values), default=None)
    except PayloadError:
        return None


def extract(document: object, mapping: Mapping, envelope: Envelope, stamp: object) -> Extract:
    """`stamp` is the time that the network gave the message, used if no path names a better one."""
    found = Extract(
        battery=level(find(mapping.battery, document)), signal=level(find(mapping.signal, document))
    )
    values = find(mapping.value, document)
    if not values:
        return found
    times = find(mapping.time, document) if mapping.time else [stamp]
    if len(times) != len(values):
        raise PayloadError(f"{mapping.value} has {len(values)} values, for {len(times)} times")
    for time, value in zip(times, values, strict=True):
        try:
            found.samples.append(Sample(_seconds(time, mapping, envelope), lenient_number(value)))
        except PayloadError as error:
            found.problems.append(str(error))
    return found


def _seconds(time: object, mapping: Mapping, envelope: Envelope) -> float:
    if time is None and not mapping.time:
        return envelope.now()
    if isinstance(time, str) and not time.replace(".", "", 1).isdecimal():
        return to_time(time)
    return to_time(lenient_number(time, "time") / (1000 if mapping.time_unit == "ms" else 1))


def decode(envelope: Envelope, mapping: Mapping) -> Extract:
    return extract(parse_json(envelope.payload), mapping, envelope, stamp=None)


FORMAT = WireFormat(decode, ("value", "time", "battery", "signal"), has_paths=True)
