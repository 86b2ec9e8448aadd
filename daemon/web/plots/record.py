"""A site's stored readings, as arrays."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np

from daemon.charts.thinning import Floats, Indexes, extremes
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.events import RezeroEvent
from daemon.monitor.plan import Plan
from daemon.site.sensors import ScalarSensor
from daemon.store.by_sensor import Readings
from daemon.store.history import Span
from daemon.store.store import Store
from daemon.web.plots.limits import Limit, Limits
from daemon.wording import Wording

ACondition = TypeVar("ACondition", bound=SensorCondition)

MOST_READINGS = 500_000
_SLICES = MOST_READINGS // 5
_GAP_UNTOLD, _SHORTEST_GAP = 20, 3  # times the usual interval
_LONGEST_MARGIN_S = 7 * 86400.0


@dataclass(frozen=True)
class Course:
    """The readings that count. `positions` is [reading, axis]: a vector's axes, else the value."""

    times: Floats
    values: Floats
    positions: Floats
    rejected: Floats
    """The times of those that do not."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        parts = parts or [cls(np.empty(0), np.empty(0), np.empty((0, 1)), np.empty(0))]
        values = np.concatenate([part.values for part in parts])
        positions = [part.positions for part in parts if len(part.times)]
        alike = len({each.shape[1] for each in positions}) == 1
        return cls(
            np.concatenate([part.times for part in parts]),
            values,
            np.concatenate(positions) if alike else values[:, None],
            np.concatenate([part.rejected for part in parts]),
        )

    def only(self, kept: Indexes | slice) -> Self:
        return type(self)(self.times[kept], self.values[kept], self.positions[kept], self.rejected)

    def start(self, since: float, silent_after: float) -> Self:
        """What a period counts from: the last reading up to it, if that is recent, or else the
        next. A jump then falls in one period or the other, and a lone wild reading in neither."""
        index = int(self.times.searchsorted(since, "right")) - 1
        index += index < 0 or since - self.times[index] > silent_after
        start = self.only(np.arange(index, min(index + 1, len(self.times))))
        if not 0 < index < len(self.times) - 1:
            return start
        three = self.only(slice(index - 1, index + 2))
        if np.diff(three.times).max() > silent_after:
            return start
        middle = np.sort(three.values)[1:2], np.sort(three.positions, axis=0)[1:2]
        return type(self)(start.times, *middle, self.rejected)

    def within(self, span: Span) -> Self:
        kept = slice(self.times.searchsorted(span[0]), self.times.searchsorted(span[1], "right"))
        rejected = self.rejected[(self.rejected >= span[0]) & (self.rejected <= span[1])]
        return type(self)(self.times[kept], self.values[kept], self.positions[kept], rejected)


@dataclass(frozen=True)
class Record:
    store: Store
    plan: Plan
    limits: Limits
    wording: Wording
    _jumps: dict[str, list[tuple[float, Floats]]] = field(default_factory=dict)

    def scalar(self, name: str) -> ScalarSensor:
        sensor = self.plan.sensors[name]
        assert isinstance(sensor, ScalarSensor)
        return sensor

    def moves(self, name: str) -> bool:
        sensor = self.plan.sensors.get(name)
        return isinstance(sensor, ScalarSensor) and sensor.moves

    def axes(self, name: str) -> list[str]:
        sensor = self.scalar(name)
        return sensor.inputs if sensor.derive == "resultant" and not sensor.calibration else []

    def conditions(self, name: str, kind: type[ACondition]) -> list[tuple[Limit, ACondition]]:
        own = self.limits.get(name, ())
        return [(each, each.condition) for each in own if isinstance(each.condition, kind)]

    def stretches(self, names: Collection[str], span: Span) -> Iterator[dict[str, Course]]:
        wanted = {*names, *(axis for name in names for axis in self.axes(name))}
        for stored in self.store.history.readings(wanted, span):
            yield {name: self._course(name, stored) for name in names if name in stored}

    def courses(self, names: Collection[str], span: Span) -> dict[str, Course]:
        """With a little more at both ends, so that lines reach the edges of the span."""
        parts: dict[str, list[Course]] = {name: [] for name in names}
        counts, length = dict.fromkeys(names, 0), max(span[1] - span[0], 1e-3)
        silences = (self.plan.sensors[name].silent_after for name in names)
        margin = max((s if s < math.inf else length / 20 for s in silences), default=0.0)
        margin = min(margin, _LONGEST_MARGIN_S)
        for stretch in self.stretches(names, (span[0] - margin, span[1] + margin)):
            for name, course in stretch.items():
                parts[name].append(course)
                counts[name] += len(course.times)
                if counts[name] > MOST_READINGS and self.scalar(name).kind != "rain":
                    whole = Course.joined(parts[name])
                    slices = np.floor((whole.times - span[0]) / (length + 2 * margin) * _SLICES)
                    parts[name] = [whole.only(extremes(slices, whole.values))]
                    counts[name] = len(parts[name][0].times)
        return {name: Course.joined(each) for name, each in parts.items()}

    def first_after(self, name: str, since: float, until: float) -> Course | None:
        found = (stretch.get(name) for stretch in self.stretches([name], (since, until)))
        return next((each.only(slice(1)) for each in found if each and len(each.times)), None)

    def broken(self, name: str, times: Floats, values: Floats) -> tuple[Floats, Floats]:
        """With a NaN in each gap, where nothing is known and no line may be drawn."""
        if len(times) < 3:
            return times, values
        intervals, silent_after = np.diff(times), self.plan.sensors[name].silent_after
        usual = float(np.median(intervals))
        longest = silent_after if silent_after < math.inf else _GAP_UNTOLD * usual
        longest = max(longest, _SHORTEST_GAP * usual, 3 * (times[-1] - times[0]) / _SLICES)
        gaps = np.flatnonzero(intervals > longest) + 1
        return np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan)

    def _course(self, name: str, stored: dict[str, Readings]) -> Course:
        times, values = stored[name]
        counts = np.isfinite(values)
        times, values, rejected = times[counts], values[counts], times[~counts]
        positions = _at(times, [stored.get(axis) for axis in self.axes(name)])
        if positions is None:
            return Course(times, values, values[:, None], rejected)
        for time, jump in self._jumps_of(name):
            positions[times >= time] -= jump
        return Course(times, values, positions, rejected)

    def _jumps_of(self, name: str) -> list[tuple[float, Floats]]:
        """A vector's re-zero that was declared for a day is taken out of its value only."""
        if name not in self._jumps:
            self._jumps[name] = []
            everything, history = (-math.inf, math.inf), self.store.history
            events = history.events(name, everything) if self.scalar(name).rezero else ()
            for time in (event.time for event in events if isinstance(event, RezeroEvent)):
                parts = list(history.readings(self.axes(name), (time - _LONGEST_MARGIN_S, time)))
                ends = [_last_two(parts, axis) for axis in self.axes(name)]
                if all(len(each) == 2 for each in ends):
                    self._jumps[name].append((time, np.diff(ends).ravel()))
        return self._jumps[name]


def _last_two(stretches: list[dict[str, Readings]], name: str) -> Floats:
    values = np.concatenate([[], *(each[name].values for each in stretches if name in each)])
    return np.asarray(values[np.isfinite(values)][-2:])


def _at(times: Floats, axes: list[Readings | None]) -> Floats | None:
    columns = []
    for axis in axes:
        if axis is None or not (counts := np.isfinite(axis.values)).any():
            return None
        columns.append(np.interp(times, axis.times[counts], axis.values[counts]))
    return np.column_stack(columns) if columns else None
