"""`brinkwatch notify`: send a test notification."""

from typing import Annotated

from typer import Argument

from daemon.cli import options
from daemon.errors import InputError, OperationError


def notify(
    site: options.SitePath,
    contacts: Annotated[
        list[str] | None, Argument(metavar="[CONTACT]...", help="By default, all of them.")
    ] = None,
) -> None:
    """Send a test notification, marked as an exercise."""
    import asyncio
    import time

    from daemon.links.notify.contact_types import sender_for
    from daemon.links.notify.link import attempt_line, trial, try_once
    from daemon.service.commands import deliver
    from daemon.service.control import AuditEntry
    from daemon.site.loading import load_site
    from daemon.store.store import has_store

    site_file = load_site(site)
    known = site_file.site.contacts
    if unknown := [name for name in contacts or () if name not in known] or ["NAME"] * (not known):
        raise InputError(f"{site_file.path}: there is no table [contacts.{unknown[0]}]")
    failed = []
    for name in contacts or known:
        notification = trial(time.time(), name)
        result = asyncio.run(try_once(sender_for(site_file, name), notification))
        print(f"{name}: {result}")
        if has_store(site_file.data_dir):
            deliver(site_file, AuditEntry(attempt_line(time.time(), notification, result)))
        failed += [name] * (result != "delivered")
    if failed:
        raise OperationError(f"the test did not reach {', '.join(failed)}")
