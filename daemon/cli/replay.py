"""`brinkwatch replay`: the monitor over recorded logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from daemon.cli import options

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def replay(
    logs: options.Logs,
    site: Annotated[
        Path | None, Option("--site", metavar="SITE", help="Use this site's sensors and rules.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print every event as a line of JSON.")] = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a report with plots.")
    ] = None,
    since: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="Show only from then. The whole log is still run."),
    ] = None,
    until: Annotated[
        str | None, Option("--to", metavar="TIME", help="Show only up to then.")
    ] = None,
    notes: Annotated[
        list[str] | None,
        Option("--note", metavar="TEXT", help="Words of your own for the report. Repeatable."),
    ] = None,
    failure_time: Annotated[
        str | None,
        Option(metavar="TIME", help="Score both models and the rules against a known failure."),
    ] = None,
    kind: Annotated[
        Literal["displacement", "tilt", "crack", "strain"] | None,
        Option(help="What the columns measure, where their units do not say."),
    ] = None,
    model: Annotated[
        Literal["calibrated", "paper"] | None, Option(help="The failure-time model.")
    ] = None,
    material: Annotated[
        Literal["ground", "metal", "fatigue"] | None,
        Option(help="Picks the prior. Metal by default only for strain, or time in cycles."),
    ] = None,
    critical_value: Annotated[
        float | None, Option(metavar="VALUE", help="Also forecast when this value is reached.")
    ] = None,
    forecast: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Any key of the site file's forecast table. Repeatable."),
    ] = None,
    references: Annotated[
        list[Path] | None,
        Option("--reference", metavar="REF.npz", help="Test accelerations against this reference."),
    ] = None,
    temperature: Annotated[
        Path | None,
        Option(metavar="LOG", help="The structure's temperature, beside accelerations."),
    ] = None,
    start: options.Start = None,
    influxdb: Annotated[
        bool, Option("--influxdb", help="Also write to the site's InfluxDB.")
    ] = False,
    cores: options.Cores = None,
    *,
    reading: "LogOptions",
) -> None:
    """Run the monitor over recorded logs, at full speed. Notifies nobody."""
    from daemon.cli.replay_job import run_job
    from daemon.cli.replay_plan import Job, forecast_keys

    chosen = {"model": model, "material": material, "critical_value": critical_value}
    job = Job(
        logs=logs,
        options=reading,
        site=site,
        kind=kind,
        forecast=forecast_keys(forecast or [], chosen),
        references=references or [],
        start=start,
        failure_time=failure_time,
        report=report,
        since=since,
        until=until,
        notes=notes or [],
        as_json=as_json,
        influxdb=influxdb,
        temperature=temperature,
        cores=cores,
    )
    run_job(job)
