"""`brinkwatch risk`: a study of reliability, of a life cycle, or of the value of monitoring."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daemon.cli import options


def risk(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")],
    as_json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a report with charts.")
    ] = None,
    reference: Annotated[
        Path | None,
        Option(metavar="REF.npz", help="Update a system study by this vibration reference."),
    ] = None,
    workers: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Cores to use; all by default. The result is the same."),
    ] = None,
) -> None:
    """Compute a probability of failure, an inspection plan, or the value of monitoring."""
    from daemon.cli.console import err, out, progress_bar
    from daemon.overwriting import REPORT, check_output
    from daemon.studies.job import run_study, write_report

    if report:
        check_output("--report", report, REPORT, [study, reference])
    with progress_bar() as bar:
        task = bar.add_task("Reading", total=1)
        outcome = run_study(
            study,
            reference,
            workers,
            lambda doing, done: bar.update(task, description=doing, completed=done),
        )
    if as_json:
        print(outcome.json())
    else:
        for part in outcome.text():
            out.print(part)
    if report:
        write_report(report, replace(outcome, reference=reference.name if reference else None))
        err.print(f"Wrote {report}")
