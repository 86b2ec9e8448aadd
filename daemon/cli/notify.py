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
    from daemon.links.notify.delivery import attempt, result_of
    from daemon.links.notify.link import by_name
    from daemon.links.notify.parcels import attempt_line
    from daemon.links.notify.sender import Situation
    from daemon.links.notify.trials import trial
    from daemon.service.commands import deliver
    from daemon.service.control import AuditEntry
    from daemon.site.loading import load_site
    from daemon.store.store import has_store
    from daemon.wording import printable

    site_file = load_site(site)
    known = site_file.site.contacts
    if unknown := [name for name in contacts or () if name not in known] or ["NAME"] * (not known):
        raise InputError(f"{site_file.path}: there is no table [contacts.{unknown[0]}]")
    failed = {}
    for name in contacts or known:
        for recipient, sender in by_name(sender_for(site_file, name)).items():
            notification = trial(now := time.time(), name)
            result = result_of(asyncio.run(attempt(sender, notification, Situation(now))))
            print(printable(f"{name}{f', recipient {recipient}' * bool(recipient)}: {result}"))
            if has_store(site_file.data_dir):
                line = attempt_line(time.time(), notification, result, recipient)
                deliver(site_file, AuditEntry(line))
            # Tests go to exercise/TOPIC, to which a siren rightly does not listen.
            if result != "delivered" and not result.startswith("unheard"):
                failed[name] = result
    if failed:
        raise OperationError(f"the test is not known to have reached {', '.join(failed)}")
