"""Open the logs that a command was given, the way its options say."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

from daemon.cli.console import err
from daemon.cli.logs import opened_log
from daemon.errors import InputError
from daemon.replay.recording import Recording, of_accelerations, of_columns, of_site
from daemon.site.model import Site
from daemon.site.sensors import Accelerometer, MovementKind
from sensors.logs import LogOptions
from sensors.times import CALENDAR


@contextmanager
def opened_recording(
    paths: Sequence[Path], options: LogOptions, site: Site | None, kind: MovementKind | None = None
) -> Iterator[Recording]:
    if site and (name := _accelerometer_meant(paths, options, site)):
        sensor = site.sensors[name]
        assert isinstance(sensor, Accelerometer)
        columns = tuple(column for column in options.sensors if column != name)
        yield of_accelerations(paths, replace(options, sensors=columns), name, sensor)
        return
    if site:
        headings = {name: getattr(sensor, "column", None) for name, sensor in site.sensors.items()}
        options = replace(options, sensors=tuple(headings.get(n) or n for n in options.sensors))
    with opened_log(paths, options) as log:
        if site and log.axis.unit == "cycles":
            raise InputError("a site's rules count in time, not in load cycles; leave out --site")
        recording = of_site(log, site.sensors, options.sensors) if site else of_columns(log, kind)
        for note in recording.notes:
            err.print(f"note: {note}")
        yield recording


def _accelerometer_meant(paths: Sequence[Path], options: LogOptions, site: Site) -> str | None:
    names = [name for name, sensor in site.sensors.items() if isinstance(sensor, Accelerometer)]
    if chosen := [name for name in names if name in options.sensors]:
        return chosen[0]
    if len(names) < len(site.sensors) and not any(p.suffix.lower() == ".npy" for p in paths):
        return None
    if len(names) != 1:
        have = f"choose one of {', '.join(names)} with --sensor" if names else "the site has none"
        raise InputError(f"{paths[0]} is the log of an accelerometer; {have}")
    return names[0]


def shift_to(start: str, recording: Recording, zone: tzinfo | None) -> float:
    """The seconds that move a log's zero, or a dated log's first reading, to `start`."""
    try:
        moment = CALENDAR.parse(start, zone or UTC)
    except ValueError as error:
        raise InputError(f"--start: {error}") from None
    return moment if recording.axis.unit else moment - recording.first_time
