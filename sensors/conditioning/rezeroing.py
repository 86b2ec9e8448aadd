"""Re-zeros that a person has declared: at a time, on a day, or on one day of every year."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

DAY_S = 86400.0


@dataclass(frozen=True)
class Rezeros:
    times: Sequence[float] = ()
    days: Sequence[tuple[int | None, int, int]] = ()
    """Year, month and day; every year if the year is None."""
    zone: tzinfo = UTC

    def between(self, previous: float, now: float, jumped: bool) -> bool:
        """Whether the change from one reading to the next is a declared re-zero.

        Where a day has many readings, it is the one that `jumped`.
        """
        return self.has_time(previous, now) or any(
            jumped or (previous < start and now - previous > DAY_S / 2)
            for start in self.days_touched(previous, now)
        )

    def may_be_in(self, since: float, until: float) -> bool:
        return self.has_time(since, until) or bool(self.days_touched(since, until))

    def has_time(self, previous: float, now: float) -> bool:
        return any(previous < time <= now for time in self.times)

    def days_touched(self, previous: float, now: float) -> set[float]:
        """The starts of the declared days that overlap the time between two readings."""
        starts = self._days_around(previous, now) if self.days else ()
        return {start for start in starts if previous < start + DAY_S and start <= now}

    def _days_around(self, previous: float, now: float) -> list[float]:
        epoch = datetime(1970, 1, 1, tzinfo=UTC)
        first, last = ((epoch + timedelta(seconds=min(abs(t), 9e9))).year for t in (previous, now))
        return [
            datetime(year, month, day, tzinfo=self.zone).timestamp()
            for stated, month, day in self.days
            for year in ([stated] if stated else range(first - 1, last + 2))
        ]
