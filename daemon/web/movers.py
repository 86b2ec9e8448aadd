"""How far and how fast each sensor moved in a period, and for how much of it it was heard."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from daemon.charts.thinning import Floats
from daemon.monitor.events import VibrationEvent
from daemon.site.quantities import describe_number
from daemon.store.history import Span
from daemon.web.plots.record import Course, Record
from daemon.wording import speed
from sensors.units import convert

_LEAST_SHARE = 0.1  # of the period; two close readings would make noise look fast
_PLAN_AXES = (("east", "e", "x", "easting"), ("north", "n", "y", "northing"))
_UP = ("up", "u", "z", "height", "elevation")
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LEVEL = 5  # degrees


@dataclass(frozen=True)
class Mover:
    """From its first reading in the period to its last. Lengths are in millimetres."""

    name: str
    asset: str
    unit: str
    change: float
    """Signed, unless it is a vector's."""
    seconds: float
    along: dict[str, float]

    @property
    def velocity(self) -> float:
        return abs(self.change) / self.seconds

    @property
    def rank(self) -> tuple[bool, str, float]:
        """Fastest first. Lengths lead, since an angle cannot be compared with them."""
        return self.unit != "mm", self.unit, -self.velocity

    @property
    def moved(self) -> str:
        sign = "+" * (self.change > 0 and not self.along)
        digits = (
            f"{self.change:.1f}" if 1 <= abs(self.change) < 100 else describe_number(self.change)
        )
        return f"{sign}{digits} {self.unit}".strip()

    @property
    def speed(self) -> str:
        return speed(self.velocity, self.unit)

    @property
    def in_plan(self) -> tuple[float, float] | None:
        """If its axes are named as a plan's are."""
        x, y = (self._on(names) for names in _PLAN_AXES)
        return None if x is None or y is None else (x, y)

    @property
    def direction(self) -> str:
        if not (self.along and self.change):
            return ""
        if (plan := self.in_plan) is None:
            return ", ".join(
                f"{axis} {each / self.change:+.2f}" for axis, each in self.along.items()
            )
        bearing = math.degrees(math.atan2(*plan)) % 360
        rise = math.degrees(math.atan2(self._on(_UP) or 0.0, math.hypot(*plan)))
        slope = f"{abs(rise):.0f}° {'up' if rise > 0 else 'down'}" * (abs(rise) >= _LEVEL)
        heading = f"{_COMPASS[round(bearing / 45) % 8]} {bearing:.0f}°" * any(plan)
        return ", ".join(filter(None, (heading, slope)))

    def _on(self, names: tuple[str, ...]) -> float | None:
        return next((each for axis, each in self.along.items() if axis.lower() in names), None)


@dataclass
class Coverage:
    """A gap is a time without a usable reading that is longer than `longest_s`."""

    longest_s: float
    last: float
    readings: int = 0
    rejected: int = 0
    missing_s: float = 0.0
    longest_gap: Span = (0.0, 0.0)

    def add(self, times: Floats) -> None:
        if not len(times):
            return
        starts = np.append(self.last, times[:-1])
        gaps, self.last = times - starts, float(times[-1])
        self.missing_s += float(gaps[gaps > self.longest_s].sum())
        widest = int(gaps.argmax())
        if gaps[widest] > max(self.longest_s, self.longest_gap[1] - self.longest_gap[0]):
            self.longest_gap = (float(starts[widest]), float(times[widest]))

    def share_of(self, span: Span) -> float:
        return max(0.0, 1 - self.missing_s / (span[1] - span[0])) if self.readings else 0.0


def reading(value: float) -> str:
    """To six digits, but a survey's coordinate still to three decimals."""
    return f"{value:.3f}".rstrip("0").rstrip(".") if 1e3 <= abs(value) < 1e12 else f"{value:g}"


def movers_in(record: Record, span: Span, among: Iterable[str] | None = None) -> list[Mover]:
    """Fastest first."""
    names = [
        name for name in (record.plan.listed if among is None else among) if record.moves(name)
    ]
    firsts: dict[str, Course] = {}
    lasts: dict[str, Course] = {}
    for stretch in record.stretches(names, span):
        for name, course in stretch.items():
            if len(course.times):
                firsts[name] = firsts.get(name) or course.only(np.array([0]))
                lasts[name] = course.only(np.array([-1]))
    found = (name for name in firsts if lasts[name].times[0] > firsts[name].times[0])
    movers = (
        _mover(record, name, Course.joined([firsts[name], lasts[name]]), span) for name in found
    )
    return sorted(movers, key=lambda mover: (mover.rank, mover.name))


def _mover(record: Record, name: str, ends: Course, span: Span) -> Mover:
    sensor = record.scalar(name)
    to_mm = convert(1.0, sensor.unit or "", "mm")
    moved = ((ends.positions[1] - ends.positions[0]) * (to_mm or 1.0)).tolist()
    axes = sensor.components or sensor.inputs
    along = dict(zip(axes, moved, strict=True)) if len(moved) > 1 else {}
    seconds = max(float(ends.times[1] - ends.times[0]), _LEAST_SHARE * (span[1] - span[0]))
    unit = "mm" if to_mm else sensor.unit or ""
    change = math.hypot(*moved) if along else moved[0]
    return Mover(name, record.plan.asset_of(name), unit, change, seconds, along)


def coverage_in(record: Record, names: Collection[str], span: Span) -> dict[str, Coverage]:
    sensors = record.plan.sensors
    found = {name: Coverage(sensors[name].silent_after, span[0]) for name in names}
    scalars = [name for name in names if sensors[name].kind != "acceleration"]
    for stretch in record.stretches(scalars, span):
        for name, course in stretch.items():
            found[name].add(course.times)
            found[name].readings += len(course.times)
            found[name].rejected += len(course.rejected)
    for name in set(names).difference(scalars):
        events = record.store.history.events(name, span)
        windows = [event for event in events if isinstance(event, VibrationEvent)]
        times = np.array([window.time for window in windows if window.statistic is not None])
        own = found[name]
        own.readings, own.rejected = len(times), len(windows) - len(times)
        if len(times) > 1:  # a window may be longer than the sensor may be silent
            own.longest_s = max(own.longest_s, 1.5 * float(np.median(np.diff(times))))
        own.add(times)
    for own in found.values():
        own.add(np.array([span[1]]))
    return found
