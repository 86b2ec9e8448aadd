"""`brinkwatch import`: years of logs into the live record."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def import_logs(
    logs: options.Logs,
    site: Annotated[Path, Option("--site", metavar="SITE", help="The site that they belong to.")],
    by: Annotated[str | None, Option(metavar="NAME", help="For the audit trail.")] = None,
    comment: Annotated[str | None, Option(metavar="TEXT", help="For the audit trail.")] = None,
    *,
    reading: "LogOptions",
) -> None:
    """Add history to the live record and InfluxDB. Nobody is notified of the past."""
    from daemon.cli.import_job import run_import

    run_import(logs, reading, site, by, comment)
