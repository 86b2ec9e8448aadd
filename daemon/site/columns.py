"""Which of a log's columns feed which of a site's sensors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from daemon.errors import InputError
from daemon.site.sensors import ScalarSensor, Sensor, reading_order, stable_points
from sensors.logs import Log
from sensors.logs.log import column_for
from sensors.readings import Batch, Floats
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
        self._log, self._sensors, self._columns = log, sensors, columns
        self._units: dict[str, tuple[str, str]] = {}
        for name, column in columns.items():
            logged, wanted = log.units[column], sensors[name].incoming_unit
            if logged and wanted and logged != wanted:
                if convert(1.0, logged, wanted) is None:
                    raise InputError(
                        f"column {column!r} is in {logged}, but sensors.{name} in {wanted}"
                    )
                self._units[name] = logged, wanted
        points = stable_points(sensors)
        ranks = {columns[name]: reading_order(name, s, points) for name, s in sensors.items()}
        corrected = any(sensor.depends_on for sensor in sensors.values())
        self._ranks = np.array([ranks.get(column, 0) * corrected for column in log.units])

    def __iter__(self) -> Iterator[tuple[float, str, float]]:
        return chain.from_iterable(batch.rows() for batch in self.batches())

    def batches(self) -> Iterator[Batch]:
        names, none = list(self._columns), np.empty(0, np.intp)
        for logged in self._log.batches():
            if self._ranks.any():
                logged = logged.only(np.lexsort([self._ranks[logged.sensors], logged.times]))
            of_column = dict(logged.places())
            places = [of_column.get(self._columns[name], none) for name in names]
            values = [
                self._converted(n, logged.values[p]) for n, p in zip(names, places, strict=True)
            ]
            sensors = np.arange(len(names)).repeat([*map(len, places)])
            rows = np.concatenate(places)
            if len(rows):
                fed = Batch(names, logged.times[rows], sensors, np.concatenate(values))
                yield fed.only(rows.argsort(kind="stable"))

    def _converted(self, name: str, values: Floats) -> Floats:
        if not (units := self._units.get(name)):
            return values
        converted = convert(values, *units)
        assert converted is not None
        return np.where(np.isin(values, self._sensors[name].missing), values, converted + 0.0)
