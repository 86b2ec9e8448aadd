"""The slope's own record of surges: accelerations that stopped.

While it rises, a surge looks like a failure. What tells them apart is how it compares with the
surges before it.
"""

from statistics import median_low

from msgspec import Struct

from estimators.failure_time.compiled import inlined
from estimators.failure_time.model import Precedent
from estimators.failure_time.rates import Rates

# A speed is sustained if half of so many fits have seen it. A slip's is not.
_FITS = 9
# A surge has stopped when its speed has fallen to this share of its peak.
_STOPPED = 0.4987
_FEWEST_SPEEDS = 6
_BEYOND_ROUNDING = 1.0013


class Surges(Struct):
    speeds: list[float]
    """At the last few fits."""
    peak: float
    rise: float
    """The highest sustained speed of the surge under way, and how long it took; or 0."""
    fastest: float
    longest: float
    """The highest peak and the longest rise of those that stopped; or 0."""
    stopped_at: float | None

    @classmethod
    def none(cls) -> "Surges":
        return cls([], 0.0, 0.0, 0.0, 0.0, None)

    @property
    def sustained_speed(self) -> float:
        return median_low(self.speeds) if self.speeds else 0.0

    def note_speed(self, speed: float) -> None:
        self.speeds.append(speed)
        del self.speeds[:-_FITS]

    def note_acceleration(self, elapsed: float) -> None:
        if self.sustained_speed > _BEYOND_ROUNDING * self.peak:
            self.peak, self.rise = self.sustained_speed, elapsed

    def note_no_acceleration(self, now: float) -> None:
        slow = _STOPPED * self.peak
        if self.speeds[-1] < slow and self.sustained_speed < slow:
            self.fastest, self.longest = max(self.fastest, self.peak), max(self.longest, self.rise)
            self.peak, self.rise, self.stopped_at = 0.0, 0.0, now

    def compare(self, elapsed: float) -> Precedent | None:
        """The acceleration that began so long ago, beside the surges that stopped."""
        if not (self.fastest and self.longest):
            return None
        return Precedent(self.sustained_speed / self.fastest, elapsed / self.longest)


@inlined
def groups_before(rates: Rates, age: float) -> int:
    """Those to leave out for surges that stopped so long ago: beside them, a trend is wander."""
    groups = 0
    while groups < len(rates.log_speed) - _FEWEST_SPEEDS and rates.age[groups] > age:
        groups += 1
    return groups
