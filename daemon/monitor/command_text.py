"""A person's words as a command for the monitor."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import get_args

from daemon.errors import InputError
from daemon.monitor.inputs import Action, Command
from daemon.site.contacts import RuleLevel
from daemon.site.quantities import parse_duration
from sensors.times import CALENDAR

_LONGEST_NAME, _LONGEST_COMMENT = 100, 2000
_OF_THE_PAST = ("void", "unvoid", "rezero", "unrezero", "note")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_LATEST_S = 7.3e9


def compose(
    now: float,
    action: Action,
    target: str,
    by: str,
    comment: str | None,
    until: str | None,
    zone: tzinfo,
    override: bool = False,
    since: str | None = None,
    contact: str | None = None,
    level: str | None = None,
    message: str | None = None,
) -> Command:
    """`since` is the start of a period, or the one time of a re-zero or a note."""
    if not by.strip() or len(by) > _LONGEST_NAME or not by.isprintable():
        raise InputError(f"by: give your name, in up to {_LONGEST_NAME} printable characters")
    if override and action != "reset":
        raise InputError("override: only a reset can be overridden")
    if override and not (comment and comment.strip()):
        raise InputError("comment: an override needs one, which says why the asset is safe")
    start: float | None
    if action in _OF_THE_PAST:
        start, end = _period(action, since, until, now, zone)
    else:
        start = None if since is None else _moment("from", since, now, zone)
        end = None if until is None else _moment("until", until, start or now, zone)
    return Command(
        *(now, action, _encodable(target[:_LONGEST_NAME]), by.strip()),
        comment=_text("comment", comment, needed=action == "note"),
        until=end,
        override=override,
        since=start,
        contact=contact and _encodable(contact[:_LONGEST_NAME]),
        level=_level(level) if action == "raise" else None,
        message=_text("message", message, needed=True) if action == "raise" else None,
    )


def _text(key: str, text: str | None, needed: bool) -> str | None:
    if text and len(text) > _LONGEST_COMMENT:
        raise InputError(f"{key}: keep it under {_LONGEST_COMMENT:,} characters")
    if needed and not (text and text.strip()):
        raise InputError(f"{key}: say what you saw")
    return _encodable(text or "") or None


def _level(text: str | None) -> RuleLevel:
    levels: tuple[RuleLevel, ...] = get_args(RuleLevel)
    for level in (level for level in levels if level == (text or "").strip().casefold()):
        return level
    raise InputError(f"level: give one of {', '.join(levels)}")


def _period(
    action: Action, since: str | None, until: str | None, now: float, zone: tzinfo
) -> tuple[float, float | None]:
    if action in ("void", "unvoid"):
        start, end = _time("from", since, zone), _time("to", until, zone)
        if until and _DAY.fullmatch(until.strip()):  # people mean that day too
            end = (datetime.fromtimestamp(end, zone) + timedelta(days=1)).timestamp() - 1e-3
        if end < start:
            raise InputError("to: it lies before from")
        return start, end
    if until is not None:
        raise InputError(f"until: a {action} has one time, and no end")
    return now if action == "note" and since is None else _time("at", since, zone), None


def _time(key: str, text: str | None, zone: tzinfo) -> float:
    try:
        time = CALENDAR.parse((text or "").strip(), zone)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
    if not 0 <= time < _LATEST_S:
        raise InputError(f"{key}: give a time between the years 1970 and 2200")
    return time


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _moment(key: str, text: str, now: float, zone: tzinfo) -> float:
    try:
        return CALENDAR.parse(text, zone)
    except ValueError as error:
        try:
            return now + parse_duration(text)
        except ValueError:
            raise InputError(f'{key}: {error}, nor a duration like "8 h"') from None
