"""Carry out a person's request from the terminal, whether or not the daemon runs."""

import time

from daemon.errors import OperationError
from daemon.monitor.events import Answer
from daemon.monitor.inputs import Command
from daemon.service.control import AuditEntry, Reply, Request, ask_daemon
from daemon.site.loading import SiteFile
from daemon.store import retention
from daemon.store.audit import AuditLine
from daemon.store.lock import claim, is_claimed
from daemon.store.store import Store, existing_store, require_store

PATIENCE_S = 20.0
_OF_AN_ANSWER = ("refusal", "overridden", "remark")
NO_ANSWER = "the daemon has not answered yet; the command is journalled and takes effect in turn"


def deliver(site_file: SiteFile, request: Request) -> tuple[Reply, bool]:
    """The reply, and whether a running daemon gave it."""
    data_dir, deadline = site_file.data_dir, time.monotonic() + PATIENCE_S
    while is_claimed(data_dir):
        if reply := ask_daemon(data_dir, request):
            return reply, True
        if time.monotonic() > deadline:
            raise OperationError(
                f"a daemon runs on {data_dir}, but does not listen there; use its page. "
                "After an upgrade it needs a restart"
            )
        time.sleep(0.05)
    require_store(data_dir)
    with claim(data_dir), existing_store(data_dir, read_only=False) as store:
        if isinstance(request, AuditEntry):
            return write_audit_line(store, request.line), False
        return _run_monitor(site_file, store, request), False


def write_audit_line(store: Store, line: AuditLine) -> Reply:
    if line.kind != "release":
        store.audit.add(line)
    elif not retention.release(store, line):
        return Reply(
            f"no data are kept for {line.subject}; `brinkwatch status` lists those that are"
        )
    return Reply()


def _run_monitor(site_file: SiteFile, store: Store, command: Command) -> Reply:
    # Only now, so that a command to a running daemon need not wait for Numba.
    from daemon.service.stopped import StoppedMonitor

    monitor = StoppedMonitor(site_file, store)
    position = monitor.enter([command])
    if (answer := store.audit.answer(position, command.target)) is None:
        raise OperationError(NO_ANSWER)
    monitor.revise()
    told = monitor.with_outcome(Answer(command, *map(answer.details.get, _OF_AN_ANSWER)))
    return Reply(told.refusal, told.overridden, remark=told.remark)
