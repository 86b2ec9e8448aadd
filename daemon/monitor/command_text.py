"""A person's words as a command for the monitor."""

from datetime import tzinfo

from daemon.errors import InputError
from daemon.monitor.inputs import Action, Command
from daemon.site.quantities import parse_duration
from sensors.times import CALENDAR

_LONGEST_NAME, _LONGEST_COMMENT = 100, 2000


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
) -> Command:
    if not by.strip() or len(by) > _LONGEST_NAME or not by.isprintable():
        raise InputError(f"by: give your name, in up to {_LONGEST_NAME} printable characters")
    if comment and len(comment) > _LONGEST_COMMENT:
        raise InputError(f"comment: keep it under {_LONGEST_COMMENT:,} characters")
    if override and action != "reset":
        raise InputError("override: only a reset can be overridden")
    if override and not (comment and comment.strip()):
        raise InputError("comment: an override needs one, which says why the asset is safe")
    target, comment = _encodable(target[:_LONGEST_NAME]), _encodable(comment or "") or None
    start = None if since is None else _moment("from", since, now, zone)
    end = None if until is None else _moment("until", until, start or now, zone)
    contact = contact and _encodable(contact[:_LONGEST_NAME])
    return Command(now, action, target, by.strip(), comment, end, override, start, contact)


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
