"""Carry out a replay: play the recording, and pass its outputs on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import get_args

from daemon.cli.console import err, progress_bar
from daemon.cli.recordings import shift_to
from daemon.cli.replay_plan import Job, planned, with_keys
from daemon.cli.replay_text import (
    print_differences,
    print_hindsight,
    print_hindsight_json,
    print_summary,
)
from daemon.errors import InputError
from daemon.monitor.events import AssetEvent, Event, Output, as_json
from daemon.monitor.plan import Plan
from daemon.overwriting import REPORT, check_output
from daemon.replay.hindsight import Hindsight
from daemon.replay.playback import play
from daemon.replay.recording import Recording
from daemon.replay.summary import Summary
from daemon.site.loading import SiteFile, load_site
from daemon.site.sensors import forecast_settings
from daemon.store.as_log import is_store
from daemon.wording import Wording
from sensors.times import CALENDAR, TimeAxis

Listener = Callable[[Output], None]
_PRINTED = tuple(kind for kind in get_args(Event) if kind is not AssetEvent)


def run_job(job: Job) -> None:
    if job.report:
        check_output("--report", job.report, REPORT, [*job.logs, *job.references, job.site])
    changed = job.site or job.forecast or job.kind or job.options.sensors or job.failure_time
    if len(job.logs) == 1 and is_store(job.logs[0]) and not (changed or job.start):
        return _rerun(job)
    site_file = load_site(job.site) if job.site else None
    with planned(job, site_file) as (plan, recording):
        shift = shift_to(job.start, recording, job.options.timezone) if job.start else 0.0
        wording = Wording(
            CALENDAR if job.start else recording.axis, job.options.timezone or plan.zone
        )
        span = (recording.first_time + shift, recording.last_time + shift)
        hindsights = _hindsights(job, plan, recording, shift, wording)
        for model, hindsight in list(hindsights.items())[1:]:
            other = partial(play, with_keys(plan, {"model": model}), recording, shift)
            _play_to(other, recording.size, [hindsight.add])
        chosen = next(iter(hindsights.values()), None)
        with _listeners(job, site_file, plan, span, wording, chosen) as listeners:
            _play_to(partial(play, plan, recording, shift), recording.size, listeners)
    if hindsights:
        (print_hindsight_json if job.as_json else print_hindsight)(hindsights, plan, wording)
    return None


def _rerun(job: Job) -> None:
    """A store that is given alone is run again under its own site files."""
    from daemon.replay.rerun import opened_journal

    with opened_journal(job.logs[0]) as rerun:
        wording = Wording(zone=job.options.timezone or rerun.plan.zone)
        with _listeners(job, None, rerun.plan, rerun.span, wording, None) as listeners:
            _play_to(rerun.outputs, rerun.size, listeners)
        print_differences(rerun.recorded_by, rerun.differences, wording)


@contextmanager
def _listeners(
    job: Job,
    site_file: SiteFile | None,
    plan: Plan,
    span: tuple[float, float],
    wording: Wording,
    hindsight: Hindsight | None,
) -> Iterator[list[Listener]]:
    summary = Summary()
    listeners: list[Listener] = [_json_printer(wording.axis) if job.as_json else summary.add]
    listeners += [hindsight.add] if hindsight else []
    with ExitStack() as stack:
        if job.influxdb:
            from daemon.replay.upload import uploading

            listeners.append(stack.enter_context(uploading(site_file, wording.axis)))
        if job.report:
            from daemon.web.report import reporting

            title = ", ".join(log.name for log in job.logs)
            failure = hindsight.failure_time if hindsight else None
            report = reporting(job.report, title, plan, span, wording, failure)
            listeners.append(stack.enter_context(report))
        yield listeners
    if not job.as_json:
        print_summary(summary, plan, span, wording)
    if job.report:
        err.print(f"Wrote {job.report}")


def _play_to(
    outputs: Callable[[Callable[[int], None]], Iterator[Output]],
    size: int,
    listeners: list[Listener],
) -> None:
    with progress_bar() as bar:
        task = bar.add_task("Replaying", total=size)
        for output in outputs(partial(bar.advance, task)):
            for listener in listeners:
                listener(output)


def _json_printer(axis: TimeAxis) -> Listener:
    def print_event(output: Output) -> None:
        if isinstance(output, _PRINTED):
            sys.stdout.buffer.write(as_json(output, axis) + b"\n")

    return print_event


def _hindsights(
    job: Job, plan: Plan, recording: Recording, shift: float, wording: Wording
) -> dict[str, Hindsight]:
    """One for each model, the chosen one first."""
    if job.failure_time is None:
        return {}
    try:
        failure = wording.axis.parse(job.failure_time, wording.zone)
    except ValueError as error:
        raise InputError(f"--failure-time: {error}") from None
    first = recording.first_time + shift
    if failure <= first:
        raise InputError(f"--failure-time: the log only begins at {wording.time(first)}")
    chosen = forecast_settings("displacement", plan.forecast).model
    in_cycles = recording.axis.unit == "cycles"
    return {model: Hindsight(failure, in_cycles) for model in (chosen, "calibrated", "paper")}
