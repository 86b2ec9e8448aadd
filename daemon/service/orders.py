"""Get a person's command into the journal, and the monitor's answer back."""

import time
from datetime import tzinfo
from pathlib import Path

from daemon.errors import InputError, OperationError
from daemon.monitor.inputs import Action, Command
from daemon.service.engine import Engine
from daemon.site.quantities import parse_duration
from daemon.store.audit import AuditLine
from daemon.store.store import claim, has_store, is_claimed, open_store
from sensors.times import CALENDAR

_LONGEST_NAME, _LONGEST_COMMENT = 100, 2000
PATIENCE_S = 20.0
NO_ANSWER = "the daemon has not answered yet; the command is journalled and takes effect in turn"


def compose(
    now: float,
    action: Action,
    target: str,
    by: str,
    comment: str | None,
    until: str | None,
    zone: tzinfo,
) -> Command:
    if not by.strip() or len(by) > _LONGEST_NAME or not by.isprintable():
        raise InputError(f"by: give your name, in up to {_LONGEST_NAME} printable characters")
    if comment and len(comment) > _LONGEST_COMMENT:
        raise InputError(f"comment: keep it under {_LONGEST_COMMENT:,} characters")
    target, comment = _encodable(target[:_LONGEST_NAME]), _encodable(comment or "") or None
    end = None if until is None else _moment(until, now, zone)
    return Command(now, action, target, by.strip(), comment, end)


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _moment(text: str, now: float, zone: tzinfo) -> float:
    try:
        return CALENDAR.parse(text, zone)
    except ValueError as error:
        try:
            return now + parse_duration(text)
        except ValueError:
            raise InputError(f'until: {error}, nor a duration like "8 h"') from None


def deliver(data_dir: Path, command: Command) -> str:
    """From another process than the daemon. Returns a remark; raises where it is refused."""
    if not has_store(data_dir):
        raise InputError(f"{data_dir} holds no store; give this command on the gateway")
    remark = ""
    with open_store(data_dir) as store:
        position = store.journal.append([command])
        deadline = time.monotonic() + PATIENCE_S
        while (answer := store.audit.answer(position)) is None:
            if time.monotonic() > deadline:
                raise OperationError(NO_ANSWER)
            if is_claimed(data_dir):
                time.sleep(0.05)
                continue
            with claim(data_dir):
                Engine(store).drain()
            remark = " The daemon is not running; subscribers will be told when it starts."
    raise_if_refused(answer)
    return remark


def raise_if_refused(answer: AuditLine) -> None:
    if refusal := answer.details["refusal"]:
        raise InputError(f"cannot {answer.details['action']} {answer.subject}: {refusal}")
