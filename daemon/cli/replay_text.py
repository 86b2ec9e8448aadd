"""A replay's findings, for a person to read."""

import sys
from collections.abc import Iterable

import msgspec
from rich.text import Text

from daemon.cli.console import err, out, table
from daemon.cli.styles import style_of
from daemon.monitor.events import Event
from daemon.monitor.plan import Plan
from daemon.replay.back_analysis import forecast_scores, moving_sensors, rule_scores, warning_times
from daemon.replay.differences import Differences
from daemon.replay.hindsight import Hindsight, lead_times
from daemon.replay.summary import SensorSummary, Summary
from daemon.site.sensors import Accelerometer, ScalarSensor, forecast_settings
from daemon.version import VERSION
from daemon.wording import Wording, counted, printable
from sensors.times import SECONDS_IN


def print_summary(
    summary: Summary, plan: Plan, span: tuple[float, float], wording: Wording
) -> None:
    first, last = span
    out.print(
        f"Replayed {counted(len(plan.listed), 'sensor')} over {wording.duration(last - first)}, "
        f"from {wording.time(first)} to {wording.time(last)}."
    )
    _print_events("What happened", summary.story, summary.story_length, wording)
    _print_events("Alarms", summary.alarms, summary.alarm_events, wording)
    for name, sensor in plan.listed.items():
        out.print()
        out.print(printable(name), style="bold")
        found = summary.sensors[name]
        if isinstance(sensor, Accelerometer):
            lines = [f"{counted(found.windows, 'window')} tested, {found.indications} with damage"]
        else:
            lines = _scalar_lines(sensor, found, plan, wording)
        for line in lines:
            out.print(f"  {line}")
    if not plan.rules:
        out.print("\nNo alarm rules were applied; --site supplies them.")
    elif quiet := [rule.name for rule in plan.rules if not summary.raised[rule.name]]:
        out.print(f"\nNever raised: {', '.join(quiet)}.")


def _print_events(title: str, events: Iterable[Event], total: int, wording: Wording) -> None:
    rows = table("", "")
    rows.show_header = False
    for event in events:
        rows.add_row(f"  {wording.time(event.time)}", Text(wording.event(event), style_of(event)))
    if rows.row_count:
        cut = f" (the last {rows.row_count} of {total:,})" if total > rows.row_count else ""
        out.print()
        out.print(title + cut, style="bold")
        out.print(rows, soft_wrap=False)


def _scalar_lines(
    sensor: ScalarSensor, found: SensorSummary, plan: Plan, wording: Wording
) -> list[str]:
    what = f"{counted(found.readings, 'reading')} of {sensor.kind}"
    what += f" in {sensor.unit}" if sensor.unit else ""
    if found.last is None:
        return [f"{what}; not forecast"]
    model = forecast_settings(sensor.kind, plan.forecast, sensor.forecast).model
    lines = [f"{what}; {model} model; {counted(found.resets, 'segment reset')}"]
    if found.outliers or found.knocks:
        left_out = f"{counted(found.outliers, 'outlier')} and {counted(found.knocks, 'knock')}"
        lines.append(f"The forecast left out {left_out}")
    final = found.last_final
    if final and final.t_f is not None and found.first_final is not None:
        first = wording.time(found.first_final)
        lines.append(f"The gate passed {counted(found.finals, 'time')}, first at {first}")
        lines.append(
            f"Last final forecast, made at {wording.time(final.time)}: "
            f"failure at {wording.time(final.t_f)}"
        )
    else:
        lines.append("The gate never passed")
    critical = found.last_critical
    if critical and critical.critical_time is not None:
        made, reached = wording.time(critical.time), wording.time(critical.critical_time)
        lines.append(f"Last forecast of the critical value, made at {made}: reached at {reached}")
    return [*lines, f"At the end, {wording.forecast(found.last)}"]


def print_hindsight(hindsights: dict[str, Hindsight], plan: Plan, wording: Wording) -> None:
    tables = [forecast_scores(hindsights, sensor, wording) for sensor in moving_sensors(plan)]
    for each in tables + ([rule_scores(hindsights, plan, wording)] if plan.rules else []):
        out.print()
        out.print(printable(each.title), style="bold")
        rows = table(*each.headings)
        for row in each.rows:
            rows.add_row(*row)
        out.print(rows, soft_wrap=False)
        if each.note:
            out.print(each.note)


def print_hindsight_json(hindsights: dict[str, Hindsight], plan: Plan, wording: Wording) -> None:
    """Durations are in the log's own unit of time, or in seconds."""
    axis = wording.axis

    def scaled(seconds: float | None) -> float | None:
        return None if seconds is None else seconds / SECONDS_IN[axis.unit or "s"]

    def emit(kind: str, time: float, asset: str, sensor: str | None, **keys: object) -> None:
        head = {"type": kind, "time": axis.show(time), "asset": asset, "sensor": sensor}
        sys.stdout.buffer.write(msgspec.json.encode(head | keys) + b"\n")

    for model, hindsight in hindsights.items():
        failure = hindsight.failure_time
        for sensor in moving_sensors(plan):
            for score in hindsight.scores(sensor, lead_times(hindsights, sensor)):
                emit(
                    *("forecast_score", failure - score.lead, plan.asset_of(sensor), sensor),
                    model=model,
                    lead=scaled(score.lead),
                    state=score.forecast.state if score.forecast else "unknown",
                    error=scaled(score.error),
                    covers=score.covers,
                )
        for rule in plan.rules:
            record = hindsight.rules[rule.asset, rule.name]
            first, standing = warning_times(record, failure)
            emit(
                *("rule_score", failure, rule.asset, None),
                model=model,
                name=rule.name,
                first_warning=scaled(first),
                unbroken_warning=scaled(standing),
                false_alarms=record.false_alarms,
            )


def print_differences(recorded_by: list[str], differences: Differences, wording: Wording) -> None:
    recorded = f"recorded by Brinkwatch {' and '.join(recorded_by)}, and " if recorded_by else ""
    versions = printable(f"{recorded}run again by Brinkwatch {VERSION}")
    if not differences.counts:
        err.print(f"note: {versions}; every event is as it was stored")
        return
    counts = ", ".join(
        counted(count, f"{kind} event") for kind, count in differences.counts.items()
    )
    err.print(f"warning: {versions}; the replay differs from the record in {counts}:")
    for event, stored in differences.worth_showing:
        where = "only stored  " if stored else "only replayed"
        err.print(f"  {where}  {wording.time(event.time)}  {wording.event(event)}")
