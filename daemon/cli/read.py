"""`brinkwatch read`: print logs as they are understood."""

import csv
import sys

from daemon.cli import options


def read(
    logs: options.Logs,
    sensors: options.Sensors = None,
    time_unit: options.TimeUnit = None,
    timezone: options.Timezone = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
) -> None:
    """Print logs as they are understood, as CSV."""
    from daemon.cli.console import err
    from daemon.cli.logs import log_options, opened_log
    from daemon.spreadsheet import as_text

    with opened_log(logs, log_options(sensors, time_unit, timezone, date_order, decimal)) as log:
        if units := [f"{name} in {unit}" for name, unit in log.units.items() if unit]:
            err.print(f"note: units: {', '.join(units)}")
        names = {name: as_text(name) for name in log.units}
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(("time", "sensor", "value"))
        writer.writerows((log.axis.show(time), names[name], value) for time, name, value in log)
