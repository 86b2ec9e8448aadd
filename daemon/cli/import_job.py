"""Carry out an import, and say what came of it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from daemon.cli.console import err, long_progress, out
from daemon.cli.recordings import opened_recording
from daemon.errors import InputError
from daemon.monitor.inputs import Row
from daemon.replay.recording import Recording
from daemon.service.importing import ROWS_AT_ONCE, Importer, importer
from daemon.service.planning import load_plan
from daemon.site.columns import measured
from daemon.site.loading import SiteFile, load_site
from daemon.store.audit import AuditLine
from daemon.store.readings_table import ReadingsTable
from daemon.wording import Wording, counted, printable
from sensors.logs import LogOptions
from sensors.readings import LOGGER_CODES, Sample
from sensors.times import rfc3339

_STEPS_OF_PROGRESS = 1000
_STORED_BYTES_A_READING = 40


@dataclass
class _Counts:
    new: int = 0
    known: int = 0
    conflicts: int = 0
    first_conflict: tuple[Row, float] | None = None


def run_import(
    logs: Sequence[Path], options: LogOptions, site: Path, by: str | None, comment: str | None
) -> None:
    site_file = load_site(site)
    wording = Wording(zone=load_plan(site_file).zone)
    with opened_recording(logs, options, site_file.site) as recording:
        _check(logs[0], recording, site_file)
        period = {"from": rfc3339(recording.first_time), "to": rfc3339(recording.last_time)}
        details = period | {"sensors": list(recording.sensors), "by": by, "comment": comment}
        with importer(site_file) as target:
            before = {(a.id, a.seq) for a in target.store.history.open_alarms()}
            names = printable(", ".join(log.name for log in logs))
            target.begin(AuditLine(time.time(), "import", names, details))
            counts = _send(recording, target)
            with long_progress("Rebuilding", _STEPS_OF_PROGRESS) as report:
                target.finish(lambda share: report(round(share * _STEPS_OF_PROGRESS)))
            alarms = [a for a in target.store.history.open_alarms() if (a.id, a.seq) not in before]
    _print_counts(counts, recording, wording)
    for alarm in (alarm for alarm in alarms if alarm.active and alarm.level != "fault"):
        later = " Subscribers will be told when the daemon starts." * (not target.has_daemon)
        out.print(f"{wording.event(alarm)}.{later}")


def _check(path: Path, recording: Recording, site_file: SiteFile) -> None:
    site = site_file.site
    if not measured(recording.sensors):
        raise InputError(f"{path}: accelerations are not imported; `baseline` learns from them")
    if recording.axis.unit:
        raise InputError(f"{path}: has elapsed times, and the live record needs dates")
    if recording.last_time > time.time() + site.site.future_tolerance:
        latest = rfc3339(recording.last_time)
        raise InputError(f"{path}: {latest} is in the future; check --timezone and --date-order")
    if (size := recording.size * _STORED_BYTES_A_READING) > site.storage.budget / 2:
        err.print(
            f"warning: the readings take about {size / 1e6:,.0f} MB, so the oldest may be pruned "
            "before they count; raise storage.budget"
        )


def _rows(recording: Recording) -> Iterator[Row]:
    codes = {n: LOGGER_CODES.union(s.missing) for n, s in measured(recording.sensors).items()}
    for at, name, content in recording.items(0.0):
        if isinstance(content, Sample) and content.value not in codes[name]:
            yield at, name, content.value


def _send(recording: Recording, target: Importer) -> _Counts:
    counts, rows, table = _Counts(), _rows(recording), ReadingsTable(target.store.database)
    with long_progress("Importing", recording.size) as report:
        while chunk := list(islice(rows, ROWS_AT_ONCE)):
            new, conflicts = table.sift(chunk)
            if new:
                target.add(new)
            counts.new, counts.conflicts = counts.new + len(new), counts.conflicts + len(conflicts)
            counts.known += len(chunk) - len(new) - len(conflicts)
            counts.first_conflict = counts.first_conflict or next(iter(conflicts), None)
            report(counts.new + counts.known + counts.conflicts)
    return counts


def _print_counts(counts: _Counts, recording: Recording, wording: Wording) -> None:
    period = f"{wording.time(recording.first_time)} to {wording.time(recording.last_time)}"
    known = f"; {counts.known:,} were there already" * bool(counts.known)
    out.print(f"Imported {counted(counts.new, 'reading')} from {period}{known}.")
    if counts.first_conflict:
        (at, sensor, other), kept = counts.first_conflict
        err.print(
            printable(
                f"warning: the record has other values for {counted(counts.conflicts, 'reading')}, "
                f"and keeps them: {sensor} at {wording.time(at)} is {kept:g}, not {other:g}"
            )
        )
