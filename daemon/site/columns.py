"""Which of a log's columns feed which of a site's sensors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from daemon.errors import InputError
from daemon.site.sensors import ScalarSensor, Sensor, reading_order, stable_points
from sensors.logs import Log
from sensors.logs.log import column_for
from sensors.units import convert


def measured(sensors: Mapping[str, Sensor]) -> dict[str, ScalarSensor]:
    return {n: s for n, s in sensors.items() if isinstance(s, ScalarSensor) and not s.derive}


def headings_of(name: str, sensor: ScalarSensor) -> tuple[str, ...]:
    return sensor.column or name, *sensor.names(name)


def match_columns(
    log: Log, sensors: Mapping[str, Sensor], chosen: Sequence[str], guess: bool
) -> tuple[dict[str, str], list[str]]:
    """Each sensor's column, and notes. To `guess` is to give a lone column to a lone sensor."""
    scalars = measured(sensors)
    found = ((name, _column_of(name, sensor, log)) for name, sensor in scalars.items())
    columns, notes = {name: column for name, column in found if column}, []
    moving = [name for name, sensor in scalars.items() if sensor.moves]
    if guess and not columns and len(log.units) == len(moving) == 1:
        columns = {moving[0]: next(iter(log.units))}
        notes.append(f"column {columns[moving[0]]!r} is taken as the site's sensor {moving[0]!r}")
    unmatched = [column for column in log.units if column not in columns.values()]
    if not columns or (unmatched and chosen):
        raise InputError(
            f"column {unmatched[0]!r} matches no sensor of the site; "
            f'give its sensor the key column = "{unmatched[0]}"'
        )
    if unmatched:
        notes.append(f"columns that match no sensor are left out: {', '.join(unmatched)}")
    return columns, notes


def _column_of(name: str, sensor: ScalarSensor, log: Log) -> str | None:
    return next(filter(None, (column_for(h, log.units) for h in headings_of(name, sensor))), None)


class Feeds:
    """A log's readings as those of sensors: in their units, and with correctors first."""

    def __init__(
        self, log: Log, sensors: Mapping[str, ScalarSensor], columns: Mapping[str, str]
    ) -> None:
        self._log, self._sensors, points = log, sensors, stable_points(sensors)
        self._feeds: dict[str, list[tuple[str, tuple[str, str] | None]]] = {
            c: [] for c in log.units
        }
        for name, column in columns.items():
            logged, wanted = log.units[column], sensors[name].incoming_unit
            units = (logged, wanted) if logged and wanted and logged != wanted else None
            if units and convert(1.0, *units) is None:
                raise InputError(
                    f"column {column!r} is in {logged}, but sensors.{name} in {wanted}"
                )
            self._feeds[column].append((name, units))
        self._order = {columns[name]: reading_order(name, s, points) for name, s in sensors.items()}

    def __iter__(self) -> Iterator[tuple[float, str, float]]:
        corrected = any(sensor.depends_on for sensor in self._sensors.values())
        for time, column, value in self._in_order() if corrected else self._log:
            for name, units in self._feeds[column]:
                if units and value not in self._sensors[name].missing:
                    yield time, name, convert(value, *units) or 0.0
                else:
                    yield time, name, value

    def _in_order(self) -> Iterator[tuple[float, str, float]]:
        for _, row in groupby(self._log, key=itemgetter(0)):
            yield from sorted(row, key=lambda reading: self._order.get(reading[1], 0))
