"""The log reader's options, as keys of a table in the site file."""

from daemon.site.fields import Table, Zone
from sensors.logs.options import DateOrder, DecimalMark, LogOptions, NumericTime
from sensors.times import find_zone


class LogKeys(Table):
    sensors: list[str] = []  # noqa: RUF012 - pydantic copies it
    time_column: str | None = None
    sensor_column: str | None = None
    sheet: str | None = None
    time_unit: NumericTime | None = None
    timezone: Zone | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None

    def log_options(self) -> LogOptions:
        keys = {key: getattr(self, key) for key in LogKeys.model_fields}
        zone = find_zone(self.timezone) if self.timezone else None
        keys.update(sensors=tuple(self.sensors), timezone=zone)
        return LogOptions(**keys)
