"""Carry out a replay: play the recording, and pass its outputs on."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, get_args

from daemon.cli.compiling import prepare_kernels
from daemon.cli.console import err, progress_bar
from daemon.cli.recordings import shift_to
from daemon.cli.replay_notes import printed_notes
from daemon.cli.replay_plan import Job, planned, with_keys
from daemon.cli.replay_text import (
    print_differences,
    print_hindsight,
    print_hindsight_json,
    print_summary,
)
from daemon.errors import InputError
from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import AlarmEvent, AssetEvent, Event, Output, as_json
from daemon.monitor.plan import Plan
from daemon.overwriting import REPORT, check_output
from daemon.replay.back_analysis import Replayed
from daemon.replay.hindsight import Hindsight
from daemon.replay.recording import Recording
from daemon.replay.side_by_side import Player, player
from daemon.replay.summary import Summary
from daemon.site.loading import SiteFile, load_site
from daemon.site.quantities import some_of
from daemon.site.sensors import forecast_settings
from daemon.store.as_log import is_store
from daemon.wording import Wording
from sensors.times import CALENDAR, TimeAxis

if TYPE_CHECKING:
    from daemon.replay.report import Report

Listener = Callable[[Output | Stretch], None]
_PRINTED = tuple(kind for kind in get_args(Event) if kind is not AssetEvent)


def run_job(job: Job) -> None:
    if job.report:
        check_output(
            "--report", job.report, REPORT, [*job.logs, *job.references, job.site, job.temperature]
        )
    elif job.notes:
        raise InputError("--note is for a report; add --report FILE.html")
    changed = job.site or job.forecast or job.kind or job.options.sensors or job.failure_time
    alone = len(job.logs) == 1 and is_store(job.logs[0]) and not (changed or job.start)
    with ExitStack() as stack:
        report = None
        if job.report:
            from daemon.replay.report import reporting

            report = stack.enter_context(reporting())
        with printed_notes() as notes:
            replayed = _rerun(job, report) if alone else _replay(job, report)
        if report and job.report:
            title = some_of([log.name for log in job.logs])
            for log in job.logs:  # a client has no use for the author's folders
                notes = [note.replace(str(log), log.name) for note in notes]
            report.document(title, replayed, job.notes, notes).write(job.report)
            err.print(f"Wrote {job.report}")


def _replay(job: Job, report: "Report | None") -> Replayed:
    site_file = load_site(job.site) if job.site else None
    with planned(job, site_file) as (plan, recording):
        shift = shift_to(job.start, recording, job.options.timezone) if job.start else 0.0
        wording = Wording(
            CALENDAR if job.start else recording.axis, job.options.timezone or plan.zone
        )
        span = _shown(job, (recording.first_time + shift, recording.last_time + shift), wording)
        hindsights = _hindsights(job, plan, recording, shift, wording)
        for model, hindsight in list(hindsights.items())[1:]:
            with _player(job, with_keys(plan, {"model": model}), recording, shift) as outputs:
                _play_to(outputs, recording.size, [_one_by_one(hindsight.add)])
        replayed = Replayed(plan, span, wording, hindsights)
        with (
            _listeners(job, site_file, replayed, report) as listeners,
            _player(job, plan, recording, shift) as outputs,
        ):
            _play_to(outputs, recording.size, listeners)
    if hindsights:
        (print_hindsight_json if job.as_json else print_hindsight)(hindsights, plan, wording)
    return replayed


def _player(
    job: Job, plan: Plan, recording: Recording, shift: float
) -> AbstractContextManager[Player]:
    prepare_kernels(plan)
    return player(plan, recording, shift, job.cores or len(os.sched_getaffinity(0)))


def _rerun(job: Job, report: "Report | None") -> Replayed:
    """A store that is given alone is run again under its own site files."""
    from daemon.replay.rerun import opened_journal

    with opened_journal(job.logs[0]) as rerun:
        prepare_kernels(rerun.plan)
        wording = Wording(zone=job.options.timezone or rerun.plan.zone)
        replayed = Replayed(rerun.plan, _shown(job, rerun.span, wording), wording, {})
        with _listeners(job, None, replayed, report) as listeners:
            _play_to(rerun.outputs, rerun.size, listeners)
        print_differences(rerun.recorded_by, rerun.differences, wording)
    return replayed


def _shown(job: Job, whole: tuple[float, float], wording: Wording) -> tuple[float, float]:
    since = _moment("--from", job.since, wording) if job.since else whole[0]
    until = _moment("--to", job.until, wording) if job.until else whole[1]
    span = (max(since, whole[0]), min(until, whole[1]))
    if (job.since or job.until) and span[0] >= span[1]:
        runs = f"{wording.time(whole[0])} to {wording.time(whole[1])}"
        raise InputError(f"--from and --to: they take in nothing of the log, which runs {runs}")
    return span


def _moment(option: str, text: str, wording: Wording) -> float:
    try:
        return wording.axis.parse(text, wording.zone)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


@contextmanager
def _listeners(
    job: Job, site_file: SiteFile | None, replayed: Replayed, report: "Report | None"
) -> Iterator[list[Listener]]:
    plan, span, wording, hindsights = replayed
    summary = Summary()
    printer = _json_printer(wording.axis) if job.as_json else summary.add
    since, until = span[0] if job.since else -math.inf, span[1] if job.until else math.inf

    def print_some(output: Output) -> None:
        # A summary keeps the earlier alarms, which may still stand.
        earlier = isinstance(output, AlarmEvent) and not job.as_json
        if (since <= (time := getattr(output, "time", since)) or earlier) and time <= until:
            printer(output)

    listeners = [_one_by_one(print_some) if job.since or job.until else printer]
    listeners += [_one_by_one(hindsight.add) for hindsight in list(hindsights.values())[:1]]
    listeners += [_one_by_one(report.add)] if report else []
    with ExitStack() as stack:
        if job.influxdb:
            from daemon.replay.upload import uploading

            listeners.append(_one_by_one(stack.enter_context(uploading(site_file, wording.axis))))
        yield listeners
    if not job.as_json:
        print_summary(summary, plan, span, wording)


def _one_by_one(listener: Callable[[Output], None]) -> Listener:
    def listen(output: Output | Stretch) -> None:
        for each in output.readings() if isinstance(output, Stretch) else [output]:
            listener(each)

    return listen


def _play_to(
    outputs: Player,
    size: int,
    listeners: list[Listener],
) -> None:
    with progress_bar() as bar:
        task = bar.add_task("Replaying", total=size)
        for output in outputs(partial(bar.advance, task)):
            for listener in listeners:
                listener(output)


def _json_printer(axis: TimeAxis) -> Listener:
    def print_event(output: Output | Stretch) -> None:
        if isinstance(output, _PRINTED):
            sys.stdout.buffer.write(as_json(output, axis) + b"\n")

    return print_event


def _hindsights(
    job: Job, plan: Plan, recording: Recording, shift: float, wording: Wording
) -> dict[str, Hindsight]:
    """One for each model, the chosen one first."""
    if job.failure_time is None:
        return {}
    failure = _moment("--failure-time", job.failure_time, wording)
    first = recording.first_time + shift
    if failure <= first:
        raise InputError(f"--failure-time: the log only begins at {wording.time(first)}")
    chosen = forecast_settings("displacement", plan.forecast).model
    in_cycles = recording.axis.unit == "cycles"
    return {model: Hindsight(failure, in_cycles) for model in (chosen, "calibrated", "paper")}
