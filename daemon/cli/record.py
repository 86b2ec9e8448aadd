"""The commands that look after the record: `audit`, `export`, `backup` and `release`."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options
from daemon.cli.actions import AlarmId, By, Comment
from daemon.errors import InputError

if TYPE_CHECKING:
    from daemon.site.loading import SiteFile
    from daemon.store.store import Store

_FROM = Option("--from", metavar="TIME", help="In the site's time zone, unless it names one.")
_TO = Option("--to", metavar="TIME", help="The end of the period.")
Out = Annotated[Path, Option(metavar="FILE", help="A new file to write.")]


def audit(
    site: options.SitePath,
    since: Annotated[str | None, _FROM] = None,
    until: Annotated[str | None, _TO] = None,
    as_json: options.Json = False,
) -> None:
    """Print the audit trail as CSV: who knew what, and when."""
    from daemon.store.audit import write_trail

    with _opened(site) as (site_file, store):
        lines = store.audit.lines(*_period(site_file, since, until))
        if as_json:
            sys.stdout.buffer.writelines(line.as_json() + b"\n" for line in lines)
        else:
            write_trail(sys.stdout, lines)


def export(
    site: options.SitePath, since: Annotated[str, _FROM], until: Annotated[str, _TO], out: Out
) -> None:
    """Save the evidence for a period, which `replay` can run again."""
    from daemon.store import copies

    with _opened(site) as (site_file, store):
        pruned = copies.export(store, site_file.data_dir, *_period(site_file, since, until), out)
    if pruned:
        print(f"warning: {pruned:,} inputs were pruned, so a replay may differ", file=sys.stderr)
    print(f"Wrote {out}. Run it again with: brinkwatch replay {out}")


def backup(site: options.SitePath, out: Out) -> None:
    """Copy the whole store, even while the daemon runs."""
    from daemon.store import copies

    with _opened(site) as (_, store):
        copies.back_up(store, out)
    print(f"Wrote {out}.")


def release(site: options.SitePath, alarm: AlarmId, by: By, comment: Comment = None) -> None:
    """Let the data around an old warning or evacuation be pruned."""
    from daemon.cli.site_argument import running_site
    from daemon.service.commands import deliver
    from daemon.service.control import AuditEntry
    from daemon.store.audit import AuditLine

    line = AuditLine(time.time(), "release", alarm, {"by": by, "comment": comment})
    if refusal := deliver(running_site(site), AuditEntry(line))[0].refusal:
        raise InputError(refusal)
    print(f"Released the data around {alarm}.")


@contextmanager
def _opened(site: Path) -> Iterator[tuple["SiteFile", "Store"]]:
    from daemon.cli.site_argument import running_site
    from daemon.store.store import existing_store

    site_file = running_site(site)
    with existing_store(site_file.data_dir) as store:
        yield site_file, store


def _period(site_file: "SiteFile", since: str | None, until: str | None) -> tuple[float, float]:
    from sensors.times import CALENDAR

    zone = site_file.site.site.zone
    try:
        start = CALENDAR.parse(since, zone) if since else -math.inf
        end = CALENDAR.parse(until, zone) if until else math.inf
    except ValueError as error:
        raise InputError(f"--from and --to: {error}") from None
    if start > end:
        raise InputError("--from is later than --to")
    return start, end
