"""The site file's `[[windows]]` tables: times of blasting or work, in which a step is expected."""

from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, PlainValidator, model_validator

from daemon.site.fields import Name, Table

LONGEST_WINDOW_S = 12 * 3600.0
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS = get_args(Day)
_LAST_DATE_S = 250e9


def _since_midnight(value: object) -> timedelta:
    try:
        clock = value if isinstance(value, time) else time.fromisoformat(str(value).zfill(5))
    except ValueError:
        raise ValueError('write a time of day, like "14:30"') from None
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second)


TimeOfDay = Annotated[timedelta, PlainValidator(_since_midnight)]


class Window(Table):
    name: Name
    assets: Annotated[list[Name], Field(min_length=1)] | None = None
    days: Annotated[list[Day], Field(min_length=1)] | None = None
    """On which it starts."""
    start: TimeOfDay
    end: TimeOfDay

    @property
    def length(self) -> timedelta:
        return (self.end - self.start) % timedelta(days=1)

    @model_validator(mode="after")
    def _is_short(self) -> Self:
        if not 0 < self.length.total_seconds() <= LONGEST_WINDOW_S:
            raise ValueError("end must come after start, and within 12 h")
        return self

    def end_after(self, moment: float, zone: tzinfo) -> float | None:
        """Its end, if it is open at this moment. It follows the clock on the wall."""
        shifted = datetime.fromtimestamp(max(0, min(moment, _LAST_DATE_S)), zone) - self.start
        midnight = shifted.replace(hour=0, minute=0, second=0, microsecond=0)
        if shifted - midnight > self.length or _DAYS[shifted.weekday()] not in (self.days or _DAYS):
            return None
        return max(moment, (midnight + self.start + self.length).timestamp())
