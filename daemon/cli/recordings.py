"""Open the logs that a command was given, the way its options say."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np

from daemon.cli.console import err
from daemon.cli.logs import opened_log
from daemon.errors import InputError
from daemon.monitor.batches.stretch import with_each_reading
from daemon.monitor.events import Reading
from daemon.replay.playback import narrowed, play
from daemon.replay.recording import Recording, of_accelerations, of_columns, of_site
from daemon.replay.temperatures import Temperatures, with_temperatures
from daemon.service.planning import load_plan
from daemon.site.loading import load_site
from daemon.site.model import Site
from daemon.site.quantities import some_of
from daemon.site.sensors import Accelerometer, MovementKind, ScalarSensor
from daemon.wording import printable
from sensors.logs import LogOptions
from sensors.logs.log import column_for
from sensors.times import CALENDAR, TimeAxis


@contextmanager
def opened_recording(
    paths: Sequence[Path], options: LogOptions, site: Site | None, kind: MovementKind | None = None
) -> Iterator[Recording]:
    if site and (name := _accelerometer_meant(paths, options, site)):
        sensor = site.sensors[name]
        assert isinstance(sensor, Accelerometer)
        columns = tuple(column for column in options.sensors if column != name)
        recording = of_accelerations(paths, replace(options, sensors=columns), name, sensor)
        for note in recording.notes:
            err.print(f"note: {printable(note)}")
        yield recording
        return
    if site:
        chosen = _columns_meant(options.sensors, site)
        named = frozenset(_columns_meant(list(site.sensors), site))
        options = replace(options, sensors=chosen, site_columns=named)
    with opened_log(paths, options) as log:
        if site and log.axis.unit == "cycles":
            raise InputError("a site's rules count in time, not in load cycles; leave out --site")
        recording = of_site(log, site.sensors, options.sensors) if site else of_columns(log, kind)
        for note in recording.notes:
            err.print(f"note: {note}")
        yield recording


@contextmanager
def conditioned(
    paths: Sequence[Path], options: LogOptions, site: Path
) -> Iterator[tuple[TimeAxis, Iterator[Reading]]]:
    """The readings as the site's monitor would store them."""
    site_file = load_site(site)
    with opened_recording(paths, options, site_file.site) as recording:
        plan, _ = narrowed(load_plan(site_file), recording, dated=not recording.axis.unit)
        outputs = with_each_reading(play(plan, recording))
        yield recording.axis, (output for output in outputs if isinstance(output, Reading))


def read_temperatures(
    path: Path, options: LogOptions | None = None, column: str | None = None
) -> Temperatures:
    """From the log's only column, the one of that name, or the only one that is a temperature."""
    given = options or LogOptions()
    own = LogOptions((), None, given.timezone, given.date_order, given.decimal)
    with opened_log([path], own) as log:
        kinds = of_columns(log, None).sensors
        likely = [name for name, sensor in kinds.items() if sensor.kind == "temperature"]
        named = column and column_for(column, log.units)
        if len(chosen := [named] if named else likely or list(kinds)) != 1:
            raise InputError(f"{path}: has {some_of(chosen)}; give a log of one temperature")
        times, values = np.array([(t, value) for t, name, value in log if name == chosen[0]]).T
        return Temperatures(path, log.axis, times, values)


def beside_temperatures(
    recording: Recording, path: Path, options: LogOptions, site: Site | None
) -> Recording:
    """With a site, the log feeds the sensor that the accelerometer's `temperature` names."""
    (name, sensor), *others = recording.sensors.items()
    if others or not isinstance(sensor, Accelerometer):
        raise InputError("--temperature is for accelerations; give other logs side by side")
    if site is None:
        own = f"{name}.temperature"
        sensors = {name: sensor.model_copy(update={"temperature": own})}
        return with_temperatures(
            replace(recording, sensors=sensors), own, read_temperatures(path, options)
        )
    thermometer = site.sensors.get(sensor.temperature or "")
    if sensor.temperature is None or not isinstance(thermometer, ScalarSensor):
        raise InputError(
            f"--temperature: give sensors.{name} a temperature, which names its thermometer"
        )
    log = read_temperatures(path, options, thermometer.column or sensor.temperature)
    return with_temperatures(recording, sensor.temperature, log, thermometer)


def _columns_meant(chosen: Sequence[str], site: Site) -> tuple[str, ...]:
    """A sensor of the site stands for its column, and brings those that it is computed from."""
    columns = []
    for name in chosen:
        sensor = site.sensors.get(name)
        if not isinstance(sensor, ScalarSensor):
            columns.append(name)
            continue
        columns += [] if sensor.derive else [sensor.column or name]
        columns += _columns_meant([other for other in sensor.depends_on if other != name], site)
    return tuple(dict.fromkeys(columns))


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
