"""The site file's times of duty: a subscription's hours, and the `[rotas.NAME]` tables.

Both follow the clock on the wall. A time that the clock skips in spring comes an hour later, and
one that it repeats in autumn counts the first time, so one duty always ends as the next begins.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Annotated, NamedTuple, Self, get_args

from pydantic import Field, PlainValidator, model_validator

from daemon.site.fields import Name, Seconds, Table
from daemon.site.windows import Day

DAYS: tuple[Day, ...] = get_args(Day)
DAY = timedelta(days=1)
_SHORTEST_TURN_S, _LONGEST_TURN_S = 2 * 3600.0, 366 * 86400.0
_LAST_DATE_S = 250e9


class Hours(NamedTuple):
    start: timedelta = timedelta()
    length: timedelta = DAY

    def __str__(self) -> str:
        return f"{clock_time(self.start)}-{clock_time(self.start + self.length)}"

    def spans(
        self, days: Sequence[Day], moment: float, zone: tzinfo
    ) -> Iterator[tuple[float, float]]:
        """Those that begin on these days, from the day before this moment to a week after it."""
        today = datetime.combine(wall_clock(moment, zone), time())
        for midnight in (today + offset * DAY for offset in range(-2, 8)):
            if DAYS[midnight.weekday()] in days:
                start = midnight + self.start
                yield moment_of(start, zone), moment_of(start + self.length, zone)


def wall_clock(moment: float, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(max(0, min(moment, _LAST_DATE_S)), zone).replace(tzinfo=None)


def moment_of(wall: datetime, zone: tzinfo) -> float:
    return wall.replace(tzinfo=zone, fold=0).timestamp()


def clock_time(since_midnight: timedelta) -> str:
    return "{:02}:{:02}".format(*divmod(since_midnight.seconds // 60, 60))


def _hours(value: object) -> Hours:
    try:
        start, end = (_since_midnight(part.strip()) for part in str(value).split("-"))
    except ValueError:
        raise ValueError('write two times of day, like "18:00-06:00"') from None
    return Hours(start % DAY, (end - start) % DAY or DAY)


def _since_midnight(text: str) -> timedelta:
    hours, minutes = map(int, text.split(":"))
    if not (0 <= minutes < 60 and 0 <= 60 * hours + minutes <= 24 * 60):
        raise ValueError(text)
    return timedelta(hours=hours, minutes=minutes)


def _local_time(value: object) -> datetime:
    try:
        value = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        value = None
    if isinstance(value, datetime) and value.tzinfo is None:
        return value
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime.combine(value, time())
    raise ValueError("write a time in the site's zone, with no offset, like 2026-01-05T08:00:00")


DutyHours = Annotated[Hours, PlainValidator(_hours)]


class Turn(NamedTuple):
    contact: str
    until: float


class Rota(Table):
    """Contacts who take turns, round and round."""

    contacts: Annotated[list[Name], Field(min_length=1)]
    since: Annotated[datetime, PlainValidator(_local_time)]
    """When a turn of the first contact begins."""
    every: Seconds

    @model_validator(mode="after")
    def _has_usable_turns(self) -> Self:
        if not _SHORTEST_TURN_S <= self.every <= _LONGEST_TURN_S:
            raise ValueError("every must be from 2 h to 1 year")
        return self

    def turn_at(self, moment: float, zone: tzinfo) -> Turn:
        length = timedelta(seconds=self.every)
        number = (wall_clock(moment, zone) - self.since) // length

        def start(turn: int) -> float:
            return moment_of(self.since + turn * length, zone)

        # Around a change of the clocks, the wall shows a time of the neighbouring turn.
        number += (moment >= start(number + 1)) - (moment < start(number))
        return Turn(self.contacts[number % len(self.contacts)], start(number + 1))


def check_rotas(rotas: Mapping[str, Rota], contacts: Collection[str]) -> None:
    for name, rota in rotas.items():
        if name in contacts:
            raise ValueError(f"rotas.{name}: a contact has this name too; rename one")
        for contact in (each for each in rota.contacts if each not in contacts):
            raise ValueError(f"rotas.{name}.contacts: there is no table [contacts.{contact}]")
