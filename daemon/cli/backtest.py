"""`brinkwatch backtest`: why these thresholds?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def backtest(
    logs: options.Logs,
    site: Annotated[Path, Option("--site", metavar="SITE", help="The site whose rules to try.")],
    as_json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write every sweep, with its plot.")
    ] = None,
    budget: Annotated[
        list[str] | None,
        Option(
            metavar="[LEVEL=]N",
            help="False alarms a year that a rule may give on an asset. Repeatable. "
            "By default watch=6, warning=1 and evacuate=0.1.",
        ),
    ] = None,
    failures: Annotated[
        int, Option(min=0, max=1000, metavar="N", help="Failures of each speed on each asset.")
    ] = 10,
    seed: Annotated[int, Option(min=0, metavar="N", help="Chooses the failures.")] = 0,
    cores: options.Cores = None,
    *,
    reading: "LogOptions",
) -> None:
    """Count each rule's alarms in the site's history, and try it on simulated failures."""
    from daemon.cli.backtest_job import Job, read_budget, run_job

    allowed = read_budget(budget or [])
    run_job(Job(logs, reading, site, allowed, failures, seed, cores, report, as_json))
