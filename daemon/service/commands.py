"""Get a person's command into the journal, and the monitor's answer back."""

import time
from pathlib import Path

from daemon.errors import InputError, OperationError
from daemon.monitor.inputs import Command
from daemon.service.engine import Engine
from daemon.store.store import claim, existing_store, is_claimed

PATIENCE_S = 20.0
NO_ANSWER = "the daemon has not answered yet; the command is journalled and takes effect in turn"


def deliver(data_dir: Path, command: Command) -> str:
    """From another process than the daemon. Returns a remark; raises where it is refused."""
    remark = ""
    with existing_store(data_dir) as store:
        position = store.journal.append([command])
        deadline = time.monotonic() + PATIENCE_S
        while (answer := store.audit.answer(position, command.target)) is None:
            if time.monotonic() > deadline:
                raise OperationError(NO_ANSWER)
            if is_claimed(data_dir):
                time.sleep(0.05)
                continue
            with claim(data_dir):
                Engine(store).drain()
            remark = " The daemon is not running; subscribers will be told when it starts."
    if refusal := answer.details["refusal"]:
        raise InputError(f"cannot {command.action} {command.target}: {refusal}")
    return remark
