"""Carry out a replay: choose the plan, play the recording, and hand the outputs round."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import Any, get_args

from daemon.cli.console import err, progress_bar
from daemon.cli.recordings import opened_recording, shift_to
from daemon.cli.replay_text import print_hindsight, print_hindsight_json, print_summary
from daemon.errors import InputError
from daemon.monitor.events import AssetEvent, Event, Output, as_json
from daemon.monitor.plan import Plan
from daemon.replay.hindsight import Hindsight, lead_times
from daemon.replay.playback import narrowed, play
from daemon.replay.recording import Recording, of_accelerations
from daemon.replay.summary import Summary
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile, load_site
from daemon.site.sensors import Accelerometer, MovementKind, ScalarSensor, forecast_settings
from daemon.version import VERSION
from daemon.wording import Wording
from estimators.vibration import BadReference, Detector, Reference
from sensors.logs import LogOptions
from sensors.times import CALENDAR, TimeAxis

Listener = Callable[[Output], None]
_PRINTED = tuple(kind for kind in get_args(Event) if kind is not AssetEvent)


@dataclass(frozen=True)
class Job:
    logs: list[Path]
    options: LogOptions
    site: Path | None
    kind: MovementKind | None
    forecast: dict[str, Any]
    references: list[Path]
    start: str | None
    failure_time: str | None
    as_json: bool
    influxdb: bool


def forecast_keys(assignments: list[str], chosen: dict[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, _, text in (assignment.partition("=") for assignment in assignments):
        try:
            keys[key.strip()] = int(text) if text.strip().isdecimal() else float(text)
        except ValueError:
            keys[key.strip()] = text.strip()
    keys |= {key: value for key, value in chosen.items() if value is not None}
    try:
        forecast_settings("displacement", keys)
    except ValueError as error:
        raise InputError(f"--forecast: {error}") from None
    return keys


def run_job(job: Job) -> None:
    site_file = load_site(job.site) if job.site else None
    with _planned(job, site_file) as (plan, recording), ExitStack() as stack:
        shift = shift_to(job.start, recording, job.options.timezone) if job.start else 0.0
        axis = CALENDAR if job.start else recording.axis
        wording = Wording(axis, job.options.timezone or UTC)
        summary = Summary()
        listeners: list[Listener] = [_json_printer(axis) if job.as_json else summary.add]
        if job.influxdb:
            from daemon.replay.upload import uploading

            listeners.append(stack.enter_context(uploading(site_file, axis)))
        hindsights = _hindsights(job, plan, recording, shift, wording)
        for index, (model, hindsight) in enumerate(hindsights.items()):
            if index == 0:
                listeners.append(hindsight.add)
            else:
                _play(_with_keys(plan, {"model": model}), recording, shift, [hindsight.add])
        _play(plan, recording, shift, listeners)
    if not job.as_json:
        print_summary(summary, plan, recording, shift, wording)
    if hindsights:
        (print_hindsight_json if job.as_json else print_hindsight)(hindsights, plan, wording)


def _play(plan: Plan, recording: Recording, shift: float, listeners: list[Listener]) -> None:
    with progress_bar() as bar:
        task = bar.add_task("Replaying", total=recording.size)
        for output in play(plan, recording, shift, lambda items: bar.advance(task, items)):
            for listener in listeners:
                listener(output)


def _json_printer(axis: TimeAxis) -> Listener:
    def print_event(output: Output) -> None:
        if isinstance(output, _PRINTED):
            sys.stdout.buffer.write(as_json(output, axis) + b"\n")

    return print_event


@contextmanager
def _planned(job: Job, site_file: SiteFile | None) -> Iterator[tuple[Plan, Recording]]:
    if site_file and (job.references or job.kind):
        raise InputError("--reference and --kind are for logs without --site, which sets both")
    if job.references:
        yield _against_references(job)
    elif site_file is None:
        with opened_recording(job.logs, job.options, None, job.kind) as recording:
            prior = {"material": "metal"} if recording.axis.unit == "cycles" else {}
            plan = Plan("replay", recording.sensors, version=VERSION, asset_forecasts=False)
            yield _with_keys(plan, prior | job.forecast), recording
    else:
        plan, _ = load_plan(site_file)
        with opened_recording(job.logs, job.options, site_file.site) as recording:
            plan, idle = narrowed(plan, recording, dated=bool(job.start or not recording.axis.unit))
            if idle:
                err.print(f"note: rules with no sensor in the log are left out: {', '.join(idle)}")
            yield _with_keys(plan, job.forecast), recording


def _with_keys(plan: Plan, keys: dict[str, Any]) -> Plan:
    """The command line overrides even a sensor's own forecast table."""
    sensors = {
        name: sensor.model_copy(update={"forecast": sensor.forecast | keys})
        if isinstance(sensor, ScalarSensor)
        else sensor
        for name, sensor in plan.sensors.items()
    }
    return replace(plan, sensors=sensors, forecast=plan.forecast | keys)


def _against_references(job: Job) -> tuple[Plan, Recording]:
    contents, references = [], []
    for path in job.references:
        try:
            contents.append(path.read_bytes())
            references.append(Reference.from_bytes(contents[-1]))
            Detector(references)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; `brinkwatch baseline` makes one") from None
        except (BadReference, ValueError) as error:
            raise InputError(f"{path}: {error}") from None
    name = job.logs[0].stem
    sensor = Accelerometer.model_construct(
        kind="acceleration",
        channels=[f"channel{number + 1}" for number in range(references[0].channels)],
        rate_hz=references[0].rate_hz,
        silent_after=math.inf,
    )
    plan = Plan("replay", {name: sensor}, references={name: contents}, version=VERSION)
    return plan, of_accelerations(job.logs, job.options, name, sensor)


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
    leads = lead_times(recording, failure - first)
    return {model: Hindsight(failure, leads) for model in (chosen, "calibrated", "paper")}
