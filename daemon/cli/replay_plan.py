"""What a replay was asked to do, and the plan and the recording that follow from it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from daemon.cli.console import err
from daemon.cli.recordings import beside_temperatures, opened_recording
from daemon.errors import InputError
from daemon.monitor.plan import Plan
from daemon.replay.playback import narrowed
from daemon.replay.recording import Recording, of_accelerations
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile
from daemon.site.sensors import Accelerometer, MovementKind, ScalarSensor, forecast_settings
from daemon.version import VERSION
from estimators.vibration import BadReference, Detector, Reference
from estimators.vibration.channels import known_names
from sensors.logs import LogOptions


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
    report: Path | None
    since: str | None
    until: str | None
    notes: list[str]
    as_json: bool
    influxdb: bool
    temperature: Path | None = None
    cores: int | None = None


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


@contextmanager
def planned(job: Job, site_file: SiteFile | None) -> Iterator[tuple[Plan, Recording]]:
    if site_file and (job.references or job.kind):
        raise InputError("--reference and --kind are for logs without --site, which sets both")
    if job.temperature and not (site_file or job.references):
        raise InputError("--temperature goes beside accelerations; give --reference or --site")
    if job.references:
        yield _against_references(job)
    elif site_file is None:
        with opened_recording(job.logs, job.options, None, job.kind) as recording:
            prior = {"material": "metal"} if recording.axis.unit == "cycles" else {}
            plan = Plan("replay", recording.sensors, version=VERSION, asset_forecasts=False)
            yield with_keys(plan, prior | job.forecast), recording
    else:
        plan = load_plan(site_file)
        with opened_recording(job.logs, job.options, site_file.site) as recording:
            if job.temperature:
                recording = beside_temperatures(
                    recording, job.temperature, job.options, site_file.site
                )
            plan, idle = narrowed(plan, recording, dated=bool(job.start or not recording.axis.unit))
            if idle:
                err.print(f"note: rules with no sensor in the log are left out: {', '.join(idle)}")
            yield with_keys(plan, job.forecast), recording


def with_keys(plan: Plan, keys: dict[str, Any]) -> Plan:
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
        channels=[*known_names(references)]
        or [f"channel{n + 1}" for n in range(references[0].channels)],
        rate_hz=references[0].rate_hz,
        silent_after=math.inf,
    )
    recording = of_accelerations(job.logs, job.options, name, sensor)
    if job.temperature:
        recording = beside_temperatures(recording, job.temperature, job.options, None)
    plan = Plan("replay", recording.sensors, references={name: contents}, version=VERSION)
    return plan, recording
