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
        if any(previous < time <= now for time in self.times):
            return True
        for start in self._days_around(previous, now) if self.days else ():
            overlaps = previous < start + DAY_S and start <= now
            if overlaps and (jumped or (previous < start and now - previous > DAY_S / 2)):
                return True
        return False

    def _days_around(self, previous: float, now: float) -> list[float]:
        epoch = datetime(1970, 1, 1, tzinfo=UTC)
        first, last = ((epoch + timedelta(seconds=min(abs(t), 9e9))).year for t in (previous, now))
        return [
            datetime(year, month, day, tzinfo=self.zone).timestamp()
            for stated, month, day in self.days
            for year in ([stated] if stated else range(first - 1, last + 2))
        ]
