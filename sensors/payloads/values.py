"""What all wire formats share: their limits, and the checks on a time and on a number."""

import re
from datetime import datetime
from functools import lru_cache

import msgspec
import numpy as np

from sensors.readings import LARGEST, LOGGER_CODES
from sensors.units import convert

MAX_PAYLOAD_BYTES = 1 << 20
MAX_NESTING = 32
_BRACKET_STEPS = bytes(1 if c in b"[{" else 255 if c in b"]}" else 0 for c in range(256))
_LAST_UNIX_SECOND = 9e9  # in 2255, close to the end of InfluxDB's range
# JSON has no such numbers, but firmware prints them for a sensor that failed.
_TEXT_OR_NOT_FINITE = re.compile(
    rb'"(?:[^"\\]|\\.)*+"?|([-+]?\b(?:nan|inf|infinity)\b)', re.IGNORECASE | re.DOTALL
)
_decode_any_float = msgspec.json.Decoder(float_hook=float).decode


class PayloadError(ValueError):
    """A message cannot be used. The text is its reason for being rejected."""


@lru_cache(maxsize=1)  # one message may feed many sensors
def parse_json(payload: bytes) -> object:
    if payload.count(b"[") + payload.count(b"{") > MAX_NESTING and _depth(payload) > MAX_NESTING:
        raise PayloadError(f"JSON is nested more than {MAX_NESTING} deep")
    text = payload.removeprefix(b"\xef\xbb\xbf")
    try:
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError:
            # Infinity stands for them all, and `to_number` refuses it where it is used.
            overflowing = _TEXT_OR_NOT_FINITE.sub(lambda m: b"1e999" if m[1] else m[0], text)
            return _decode_any_float(overflowing)
    except RecursionError:
        raise PayloadError(f"JSON is nested more than {MAX_NESTING} deep") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise PayloadError(f"not valid JSON: {error}") from None


def _depth(payload: bytes) -> int:
    outside_text = b"".join(payload.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"')[::2])
    brackets = np.frombuffer(outside_text.translate(_BRACKET_STEPS), np.int8)
    return int(brackets.cumsum(dtype=np.int32).max(initial=0))


def brief(value: object) -> str:
    """A bit of a payload, fit to quote in a reason."""
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    text = msgspec.json.encode(value).decode()
    return text if len(text) <= 40 else f"{text[:39]}…"


def to_number(value: object, name: str = "value") -> float:
    if isinstance(value, bool) or not isinstance(value, (float, int)):
        raise PayloadError(f"{name} is {brief(value)}, not a number")
    if not -LARGEST <= value <= LARGEST:
        raise PayloadError(f"{name} is not finite, or beyond ±{LARGEST:g}")
    return float(value)


def in_unit(value: float, stated: str | None, wanted: str | None) -> float:
    """A value that states its unit, in the sensor's. A code for a failure stays what it is."""
    if not stated or not wanted or value in LOGGER_CODES:
        return value
    if (converted := convert(value, stated, wanted)) is None:
        raise PayloadError(f"the unit {brief(stated)} cannot be turned into {wanted}")
    return to_number(converted)


def to_time(value: object) -> float:
    """Unix seconds, to the microsecond, from RFC 3339 or from a number."""
    seconds = _parse_rfc3339(value) if isinstance(value, str) else to_number(value, "time")
    if seconds < 0:
        raise PayloadError(f"time {brief(value)} is before 1970")
    if seconds > _LAST_UNIX_SECOND:
        raise PayloadError(f"time {brief(value)} is far in the future; numbers count seconds")
    return round(seconds * 1e6) / 1e6


def _parse_rfc3339(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise PayloadError(f"time {brief(text)} is neither RFC 3339 nor Unix seconds") from None
    if moment.tzinfo is None:
        raise PayloadError(f"time {brief(text)} names no zone; end it with Z or an offset")
    return moment.timestamp()
