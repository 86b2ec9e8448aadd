"""`brinkwatch read`: print logs as they are understood."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def read(
    logs: options.Logs,
    site: Annotated[
        Path | None,
        Option("--site", metavar="SITE", help="Calibrate as this site does; adds the raw value."),
    ] = None,
    *,
    reading: "LogOptions",
) -> None:
    """Print logs as they are understood, as CSV."""
    from daemon.cli.console import err
    from daemon.cli.logs import opened_log
    from daemon.spreadsheet import write_csv
    from daemon.wording import printable

    if site:
        from daemon.cli.recordings import conditioned

        with conditioned(logs, reading, site) as (axis, readings):
            rows = ((axis.show(r.time), r.sensor, r.value, r.raw) for r in readings)
            write_csv(sys.stdout, ("time", "sensor", "value", "raw"), rows)
        return
    with opened_log(logs, reading) as log:
        if units := [f"{name} in {unit}" for name, unit in log.units.items() if unit]:
            err.print(f"note: units: {printable(', '.join(units))}")
        plain = ((log.axis.show(time), name, value) for time, name, value in log)
        write_csv(sys.stdout, ("time", "sensor", "value"), plain)
