"""`brinkwatch swap`: put someone else on a rota for a while."""

from typing import Annotated

from typer import Argument, Option

from daemon.cli.actions import By, Comment
from daemon.cli.options import SitePath
from daemon.errors import InputError


def swap(
    site: SitePath,
    rota: Annotated[str, Argument(metavar="ROTA", help="Its name in the site file.")],
    by: By,
    contact: Annotated[str | None, Argument(metavar="[CONTACT]", help="Who takes over.")] = None,
    since: Annotated[
        str | None, Option("--from", metavar="TIME", help="By default, at once.")
    ] = None,
    until: Annotated[
        str | None,
        Option(metavar="TIME", help='Or a duration like "8 h". By default, the end of that turn.'),
    ] = None,
    end: Annotated[bool, Option("--end", help="Withdraw the rota's swaps.")] = False,
    comment: Comment = None,
) -> None:
    """Put another contact on a rota's duty for a while."""
    import time

    from daemon.cli.console import out
    from daemon.cli.site_argument import running_site
    from daemon.monitor.command_text import compose
    from daemon.service.commands import deliver
    from daemon.wording import Wording, printable

    if end == bool(contact) or (end and (since or until)):
        raise InputError("give either the CONTACT who takes over, or only --end")
    site_file = running_site(site)
    zone, now = site_file.site.site.zone, time.time()
    command = compose(now, "swap", rota, by, comment, until, zone, since=since, contact=contact)
    if refusal := deliver(site_file, command)[0].refusal:
        raise InputError(printable(f"cannot swap {rota}: {refusal}"))
    done, wording = f"{rota} follows the site file again.", Wording(zone=zone)
    if contact:
        start = max(now, command.since or now)
        known = site_file.site.rotas.get(rota)
        last = command.until or (known and known.turn_at(start, zone).until)
        done = f"{contact} has the duty of {rota} from {wording.time(start)}"
        done += f" until {wording.time(last)}." if last else "."
    out.print(printable(done))
