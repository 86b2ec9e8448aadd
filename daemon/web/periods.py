"""A period, as an address or a command gives it."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import NamedTuple

from daemon.errors import InputError
from daemon.site.quantities import parse_duration
from daemon.store.history import Span
from sensors.times import CALENDAR

_EARLIEST, _LATEST = -1e10, 1e11
_SHORTEST_S = 1.0


class Period(NamedTuple):
    since: float
    until: float
    is_live: bool
    """It ends now, and so moves on."""

    @property
    def span(self) -> Span:
        return self.since, self.until


def asked_period(query: Mapping[str, str], zone: tzinfo, now: float) -> Period | None:
    """By `from`, `to` and `span`, of which any may be lacking. None if all are."""
    since, until = (
        _moment(key, query[key], zone) if query.get(key) else None for key in ("from", "to")
    )
    if since is None and until is None and not query.get("span"):
        return None
    try:
        length = parse_duration(query.get("span") or "1 d")
    except ValueError as error:
        raise InputError(f"span: {error}") from None
    end = now if until is None else until
    start = max(end - length, _EARLIEST) if since is None else since
    if start >= end:
        raise InputError("from: it must be earlier than to, and than now if there is no to")
    return Period(start, max(end, start + _SHORTEST_S), is_live=until is None)


def closed_period(since: str, until: str, zone: tzinfo, now: float, keys: tuple[str, str]) -> Span:
    """For a report. It ends now at the latest, or the future would count as a gap in the data."""
    start, end = _moment(keys[0], since, zone), _moment(keys[1], until, zone)
    if start >= min(end, now):
        raise InputError(f"{keys[0]}: it must be earlier than {keys[1]}, and in the past")
    return start, min(end, now)


def _moment(key: str, text: str, zone: tzinfo) -> float:
    """A time in the site's zone unless it names one, or Unix seconds."""
    try:
        moment = CALENDAR.parse(text, zone)
    except ValueError as error:
        moment = 0.0
        with suppress(ValueError):
            moment = float(text)
        if not (moment > 1e6 or (moment and "." in text)):  # 2026 is a year, mistyped
            raise InputError(f"{key}: {error}") from None
    if not _EARLIEST <= moment <= _LATEST:
        raise InputError(f"{key}: {text!r} is too far from now")
    return moment


def for_input(time: float, zone: tzinfo) -> str:
    """As a browser's field for a date and time takes it."""
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%dT%H:%M:%S}"


def with_offset(time: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).isoformat()
