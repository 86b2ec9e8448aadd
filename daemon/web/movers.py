"""How far, how fast and which way each sensor moved in a period."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from daemon.charts.thinning import Floats
from daemon.site.quantities import describe_number
from daemon.store.history import Span
from daemon.web.plots.record import Course, Record
from sensors.units import convert

_LEAST_SHARE = 0.1  # of the period; two close readings would make noise look fast
_PLAN_AXES = (("east", "e", "x", "easting"), ("north", "n", "y", "northing"))
_UP = ("up", "u", "z", "height", "elevation")
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_ENDS, _FEWEST_FOR_A_SCATTER = 40, 8  # readings
# In scatters. A vector's is a length, and so nearer to its worst than a single value's.
_PLAIN, _CLEAR = 15, {False: 7.0, True: 4.0}
_SILENCES_TO_TELL, _LONGEST_TO_TELL_S = 8, 30 * 86400.0
_LEVEL = 5  # degrees

Per = tuple[str, float]
"""The period that speeds are told in, and its seconds. Those that are compared share one."""


@dataclass(frozen=True)
class Mover:
    """From the start of the period to its end. Lengths are in millimetres."""

    name: str
    asset: str
    unit: str
    change: float
    """Signed, unless it is a vector's."""
    seconds: float
    along: dict[str, float]
    is_clear: bool
    """Whether it stands out from the sensor's own scatter."""
    per: Per

    @property
    def velocity(self) -> float:
        return abs(self.change) / self.seconds

    @property
    def rank(self) -> tuple[bool, bool, str, float]:
        """Fastest first. Lengths lead, since an angle cannot be compared with them."""
        return not (self.is_clear and self.change), self.unit != "mm", self.unit, -self.velocity

    @property
    def moved(self) -> str:
        sign = "+" * (self.change > 0 and not self.along)
        digits = (
            f"{self.change:.1f}" if 1 <= abs(self.change) < 100 else describe_number(self.change)
        )
        return f"{sign}{digits} {self.unit}".strip()

    @property
    def speed(self) -> str:
        size = describe_number(self.velocity * self.per[1])
        return f"{size} {self.unit or 'units'}/{self.per[0]}" if self.is_clear else "within noise"

    @property
    def in_plan(self) -> tuple[float, float] | None:
        """If it is a length, and its axes are named as a plan's are."""
        if self.unit != "mm" or not self.is_clear:
            return None
        x, y = (self._on(names) for names in _PLAN_AXES)
        return None if x is None or y is None else (x, y)

    @property
    def direction(self) -> str:
        if not (self.along and self.change and self.is_clear):
            return ""
        if (plan := self.in_plan) is None:
            return ", ".join(
                f"{axis} {each / self.change:+.2f}" for axis, each in self.along.items()
            )
        bearing = round(math.degrees(math.atan2(*plan))) % 360
        rise = math.degrees(math.atan2(self._on(_UP) or 0.0, math.hypot(*plan)))
        slope = f"{abs(rise):.0f}° {'up' if rise > 0 else 'down'}" * (abs(rise) >= _LEVEL)
        heading = f"{_COMPASS[round(bearing / 45) % 8]} {bearing}°" * any(plan)
        return ", ".join(filter(None, (heading, slope)))

    def _on(self, names: tuple[str, ...]) -> float | None:
        return next((each for axis, each in self.along.items() if axis.lower() in names), None)


@dataclass
class _Ends:
    """A sensor's first and last few readings in the period, and its last few of all."""

    first: Course
    last: Course
    count: int = 0

    def add(self, course: Course, since: float, silent_after: float) -> None:
        start, after = course.start(since, silent_after), 0
        if len(start.times) and (not self.count or start.times[0] <= since):
            self.first, self.count = start, 1
            after = int(course.times.searchsorted(start.times[0], "right"))
        elif not self.count:
            after = len(course.times)
        if self.count < _ENDS and after < len(course.times):
            some = np.arange(after, min(len(course.times), after + _ENDS))
            self.first = Course.joined([self.first, course.only(some)])
        self.count += len(course.times) - after
        last = course if len(course.times) >= _ENDS else Course.joined([self.last, course])
        self.last = last.only(np.arange(max(len(last.times) - _ENDS, 0), len(last.times)))


def reading(value: float) -> str:
    """To five digits, but a survey's coordinate still to three decimals."""
    return f"{value:.3f}".rstrip("0").rstrip(".") if 100 <= abs(value) < 1e12 else f"{value:.5g}"


def telling_length(record: Record) -> float:
    """A time in which most sensors report often enough to show their own scatter."""
    silences = sorted(s.silent_after for s in record.plan.listed.values())
    usual = silences[len(silences) // 2] if silences else math.inf
    return min(_SILENCES_TO_TELL * usual, _LONGEST_TO_TELL_S) if usual < math.inf else 0.0


def per_for(record: Record, span: Span) -> Per:
    if record.wording.axis.unit == "cycles":
        return "1,000 cycles", 1000.0
    return ("d", 86400.0) if span[1] - span[0] > 20 * 3600 else ("h", 3600.0)


def movers_in(
    record: Record, span: Span, among: Iterable[str] | None = None, per: Per | None = None
) -> list[Mover]:
    """Fastest first."""
    nothing, names = Course.joined([]), record.plan.listed if among is None else among
    ends = {name: _Ends(nothing, nothing) for name in names if record.moves(name)}
    length = telling_length(record)
    since = min(span[0] - length / _SILENCES_TO_TELL, span[1] - length)
    for stretch in record.stretches(ends, (since, span[1])):
        for name, course in stretch.items():
            ends[name].add(course, span[0], record.scalar(name).silent_after)
    per = per or per_for(record, span)
    movers = (_mover(record, name, own, span, per) for name, own in ends.items() if own.count > 1)
    return sorted(movers, key=lambda mover: (mover.rank, mover.name))


def _mover(record: Record, name: str, ends: _Ends, span: Span, per: Per) -> Mover:
    sensor = record.scalar(name)
    to_mm = convert(1.0, sensor.unit or "", "mm")
    change, is_clear = _change(ends)
    moved = (change * (to_mm or 1.0)).tolist()
    along = dict(zip(sensor.components or sensor.inputs, moved, strict=True)) if moved[1:] else {}
    seconds = max(ends.last.times[-1] - ends.first.times[0], _LEAST_SHARE * (span[1] - span[0]))
    unit, size = "mm" if to_mm else sensor.unit or "", math.hypot(*moved) if along else moved[0]
    return Mover(name, record.plan.asset_of(name), unit, size, float(seconds), along, is_clear, per)


def _change(ends: _Ends) -> tuple[Floats, bool]:
    """On each axis, and whether it stands out from the scatter.

    A large change is taken from the very ends, so that a sudden one shows at once. A small one is
    taken between the medians of several readings, or the ranking would be one of noise.
    """
    first, last = ends.first.positions, ends.last.positions
    if first.shape[1] != last.shape[1]:
        first, last = ends.first.values[:, None], ends.last.values[:, None]
    change = last[-1] - first[0]
    if len(last) < _FEWEST_FOR_A_SCATTER:
        return change, True
    # The calmer end counts: a collapse is not noise.
    scatter = min(_scatter(each) for each in (first, last) if len(each) >= min(len(last), _ENDS))
    if math.hypot(*change) >= _PLAIN * scatter:
        return change, True
    count = max(1, min(ends.count // 4, _ENDS))
    between = _median(ends.last.times[-count:]) - _median(ends.first.times[:count])
    change = _median(last[-count:]) - _median(first[:count])
    is_clear = math.hypot(*change) >= _CLEAR[len(change) > 1] * scatter * math.sqrt(2 / count)
    return change * (ends.last.times[-1] - ends.first.times[0]) / between, is_clear


def _scatter(positions: Floats) -> float:
    """Steady movement leaves no second differences, and one jump does not move their median."""
    return float(_median(np.linalg.norm(np.diff(positions, 2, axis=0), axis=1))) / math.sqrt(6)


def _median(values: Floats) -> Floats:
    """Along the first axis. For a few values, NumPy's own is much slower."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2)
