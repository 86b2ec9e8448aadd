"""Logs as a stream of readings for named sensors: a site's, or ones made up from the columns."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from daemon.site.columns import Feeds, match_columns, measured
from daemon.site.quantities import some_of
from daemon.site.sensors import (
    Accelerometer,
    MovementKind,
    ScalarKind,
    ScalarSensor,
    Sensor,
)
from sensors.logs import Log, LogError, LogOptions, read_accelerations
from sensors.logs.log import column_for
from sensors.readings import Batch, Packet, Sample
from sensors.times import TimeAxis
from sensors.units import find_unit

_SAMPLES_A_PACKET = 250
_BETWEEN_RECORDS_S = 86400.0

Item = tuple[float, str, Sample | Packet]
"""When the reading would have arrived, its sensor, and the reading."""


@dataclass(frozen=True)
class Recording:
    sensors: Mapping[str, Sensor]
    axis: TimeAxis
    first_time: float
    last_time: float
    size: int
    items: Callable[[float], Iterator[Item]]
    """Takes the seconds to add to every time."""
    notes: list[str] = field(default_factory=list)
    batches: Callable[[float], Iterator[Batch]] | None = None
    """The same, unless it has accelerations."""


def of_columns(log: Log, kind: MovementKind | None) -> Recording:
    """Each column is a sensor and an asset of its own."""
    sensors = {
        name: ScalarSensor.model_construct(
            kind=_kind_of(name, unit, kind), unit=unit, silent_after=math.inf
        )
        for name, unit in log.units.items()
    }
    notes = []
    guessed = [name for name, s in sensors.items() if s.unit is None and s.kind == "displacement"]
    if guessed and kind is None:
        names = some_of([repr(name) for name in guessed])
        notes.append(f"columns with no unit are forecast as displacement: {names} (--kind)")
    return _scalars(log, sensors, {name: name for name in sensors}, notes)


def _kind_of(name: str, unit: str | None, chosen: MovementKind | None) -> ScalarKind:
    if unit is None:
        return "temperature" if name.casefold().startswith("temp") else chosen or "displacement"
    known = find_unit(unit)
    if known is None:
        return "strain" if chosen == "strain" and unit in ("%", "-") else "other"
    if known.dimension in ("temperature", "pressure"):
        return "temperature" if known.dimension == "temperature" else "other"
    by_unit: dict[str, ScalarKind] = {"length": "displacement", "angle": "tilt", "strain": "strain"}
    return chosen or by_unit[known.dimension]


def of_site(log: Log, site_sensors: Mapping[str, Sensor], chosen: Sequence[str]) -> Recording:
    """Columns feed the sensors of their name, or those whose `column` key names them."""
    columns, notes = match_columns(log, site_sensors, chosen, guess=True)
    scalars = measured(site_sensors)
    return _scalars(log, {name: scalars[name] for name in columns}, columns, notes)


def _scalars(
    log: Log, sensors: Mapping[str, ScalarSensor], columns: Mapping[str, str], notes: list[str]
) -> Recording:
    feeds = Feeds(log, sensors, columns)

    def items(shift: float) -> Iterator[Item]:
        for time, name, value in feeds:
            yield time + shift, name, Sample(time + shift, value)

    def batches(shift: float) -> Iterator[Batch]:
        return (batch._replace(times=batch.times + shift) for batch in feeds.batches())

    span = log.first_time, log.last_time
    return Recording(sensors, log.axis, *span, log.size, items, notes, batches)


def of_accelerations(
    paths: Sequence[Path], options: LogOptions, name: str, sensor: Accelerometer
) -> Recording:
    """Arrays carry no times, so each after the first is placed a day after the one before."""
    rate, stretches, axes, end = sensor.rate_hz, [], set(), -math.inf
    notes: list[str] = []
    for path in paths:
        log = read_accelerations(path, options)
        named = [column_for(channel, log.channels) for channel in sensor.channels]
        if all(named) and named != list(log.channels):
            log = read_accelerations(path, replace(options, sensors=tuple(sensor.channels)))
        if len(log.channels) != len(sensor.channels):
            raise LogError(path, f"has {len(log.channels)} channels, not {len(sensor.channels)}")
        in_order = zip(named, log.channels, strict=True)
        if not all(named) and any(found not in (None, column) for found, column in in_order):
            raise LogError(
                path, f"needs the channels {', '.join(sensor.channels)}, by name or order"
            )
        try:
            own = log.stretches(rate)
        except ValueError as error:
            raise LogError(path, str(error)) from None
        overlaps = log.axis.unit and own[0][0] < end
        offset = end + _BETWEEN_RECORDS_S - own[0][0] if overlaps else 0.0
        stretches += [(time + offset, samples) for time, samples in own]
        axes.add(log.axis)
        notes += log.notes
        end = max(time + len(samples) / rate for time, samples in stretches)
    if len(axes) > 1:
        raise LogError(paths[-1], "keeps time differently from the other logs; use it alone")
    stretches.sort(key=lambda stretch: stretch[0])

    def items(shift: float) -> Iterator[Item]:
        for time, samples in stretches:
            for start in range(0, len(samples), _SAMPLES_A_PACKET):
                packet = Packet(time + shift + start / rate, samples[start:][:_SAMPLES_A_PACKET])
                yield packet.time + len(packet.samples) / rate, name, packet

    size = sum(math.ceil(len(samples) / _SAMPLES_A_PACKET) for _, samples in stretches)
    return Recording({name: sensor}, axes.pop(), stretches[0][0], end, size, items, notes)
