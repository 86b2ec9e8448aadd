"""`brinkwatch read`: print logs as they are understood."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from daemon.cli import options


def read(
    logs: options.Logs,
    site: Annotated[
        Path | None,
        Option("--site", metavar="SITE", help="Calibrate as this site does; adds the raw value."),
    ] = None,
    sensors: options.Sensors = None,
    time_unit: options.TimeUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
) -> None:
    """Print logs as they are understood, as CSV."""
    from daemon.cli.console import err
    from daemon.cli.logs import log_options, opened_log
    from daemon.spreadsheet import write_csv

    reading = log_options(sensors, time_unit, timezone, date_order, decimal)
    if site:
        from daemon.cli.recordings import conditioned

        with conditioned(logs, reading, site) as (axis, readings):
            rows = ((axis.show(r.time), r.sensor, r.value, r.raw) for r in readings)
            write_csv(sys.stdout, ("time", "sensor", "value", "raw"), rows)
        return
    with opened_log(logs, reading) as log:
        if units := [f"{name} in {unit}" for name, unit in log.units.items() if unit]:
            err.print(f"note: units: {', '.join(units)}")
        plain = ((log.axis.show(time), name, value) for time, name, value in log)
        write_csv(sys.stdout, ("time", "sensor", "value"), plain)
