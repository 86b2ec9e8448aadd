"""`brinkwatch report`: a period's report, from the store."""

import time
from pathlib import Path
from typing import Annotated

from typer import Option

from daemon.cli import options


def report(
    site: options.SitePath,
    since: Annotated[
        str,
        Option("--from", metavar="TIME", help="In the site's time zone, unless it names one."),
    ],
    until: Annotated[str, Option("--to", metavar="TIME", help="The end of the period.")],
    out: Annotated[Path, Option(metavar="FILE.html", help="The report to write.")],
) -> None:
    """Write the report on a period: its conclusion, movers, alarms, availability and plots."""
    from daemon.cli.console import err
    from daemon.cli.site_argument import running_site
    from daemon.overwriting import REPORT, check_output
    from daemon.service.planning import load_plan
    from daemon.store.store import existing_store
    from daemon.web.periods import closed_period
    from daemon.web.picture import embedded_backdrop
    from daemon.web.plots.limits import limits_of
    from daemon.web.plots.record import Record
    from daemon.web.reports.period import period_report
    from daemon.wording import Wording

    site_file, now = running_site(site), time.time()
    check_output("--out", out, REPORT, [site_file.path])
    plan = load_plan(site_file)
    span = closed_period(since, until, plan.zone, now, ("--from", "--to"))
    with existing_store(site_file.data_dir) as store:
        record = Record(store, plan, limits_of(plan), Wording(zone=plan.zone))
        period_report(record, span, now, embedded_backdrop(site_file)).write(out)
    err.print(f"Wrote {out}")
