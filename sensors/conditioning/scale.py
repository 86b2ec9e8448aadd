"""From any of a sensor's raw readings, past or present, to its value under today's calibration."""

import math
from bisect import bisect_right, insort
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from statistics import median

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from sensors.conditioning.calibration import Calibration
from sensors.conditioning.datum import Datum, Jump, Raw, UnitChange
from sensors.readings import Floats
from sensors.units import convert

_SPARE_PLACES = 12

Derive = Callable[[Sequence[float], Sequence[float]], float]


class Scale:
    """A derived sensor's `inputs` are empty where they are an accelerometer's channels."""

    def __init__(
        self,
        datum: Datum,
        calibration: Calibration | None = None,
        thermometer: "Scale | None" = None,
        derive: Derive | None = None,
        inputs: Sequence["Scale"] = (),
        on_change: Callable[[], None] = lambda: None,
        is_length: bool = False,
        points: Mapping[str, "Scale"] | None = None,
    ) -> None:
        self._points = points or {}
        self._is_length = is_length and calibration is None
        self._datum, self._calibration, self._on_change = datum, calibration, on_change
        self._thermometer, self._derive, self._inputs = thermometer, derive, inputs
        self._origin_times: set[float] = set()
        self._dependants: list[Scale] = []
        self._offsets: list[float] | None = None
        self._is_identity = False
        self._places: dict[float, tuple[Raw, list[float]]] = {}
        self._most_places = _SPARE_PLACES
        self._refresh()
        for other in (*inputs, *filter(None, [thermometer]), *self._points.values()):
            other._dependants.append(self)

    @property
    def datum(self) -> Datum:
        return self._datum

    @datum.setter
    def datum(self, datum: Datum) -> None:
        self._datum = datum
        self._refresh()

    def value(self, raw: Raw, beside: Raw | None = None) -> float:
        """Counted across jumps.

        To be compared with the later reading `beside`, one without a current temperature takes
        that reading's: a thermometer that comes back must not look like movement.
        """
        if self._is_identity:
            return raw.value
        value = self.calibrated(raw if beside is None else _filled(raw, beside))
        return value + self.offset(raw.time) if self._datum.jumps else value

    def calibrated_many(self, raws: Floats, after: float) -> Floats | None:
        """Raw values that are later than this time; None if they need more than one formula."""
        datum = self._datum
        later_change = any(c.until > after or not c.settled for c in datum.unit_changes)
        if self._thermometer or self._derive or self._points or later_change:
            return None
        if datum.jumps and _time_of(datum.jumps[-1]) > after:
            return None
        with np.errstate(all="ignore"):
            return self._calibration.apply_to_many(raws) if self._calibration else raws

    def movement(
        self, before: Raw, after: Raw, as_vector: bool, recent: bool = True
    ) -> list[float]:
        """From one reading to a later one: one number, or one for each axis of a resultant."""
        if self._is_identity:
            return [after.value - before.value]
        before = _filled(before, after) if recent else before
        if not (as_vector and self._is_length):
            return [self.value(after) - self.value(before)]
        jumps = [j for j in self._datum.jumps if before.time < _time_of(j) <= after.time]
        ends = [before, *(raw for jump in jumps for raw in (jump.before, jump.after)), after]
        if not all(raw.inputs for raw in ends):
            return self.movement(before, after, as_vector=False, recent=False)
        axes = zip(*map(self._place, ends), strict=True)
        return [sum(axis[1::2]) - sum(axis[::2]) for axis in axes]

    def positions(self, raws: Sequence[Raw], as_vector: bool) -> NDArray[np.float64]:
        """[readings, axes], counted from the last reading."""
        last = raws[-1]
        if self._is_identity:
            return np.array([raw.value - last.value for raw in raws])[:, None]
        as_vector = as_vector and self._is_length and all(raw.inputs for raw in raws)
        if as_vector and not self.has_jump(raws[0].time, last.time):
            self._most_places = max(self._most_places, len(raws) + _SPARE_PLACES)
            places = np.array([self._place(_filled(raw, last)) for raw in raws])
            return np.asarray(places - places[-1])
        movements = [self.movement(raw, last, as_vector) for raw in raws]
        if len({len(each) for each in movements}) > 1:  # a jump was stored without its axes
            return self.positions(raws, as_vector=False)
        return -np.array(movements)

    def _place(self, raw: Raw) -> list[float]:
        """Its inputs' values. Remembered, since every rule asks for them many times."""
        known = self._places.get(raw.time)
        if known is None or known[0] is not raw:
            if len(self._places) >= self._most_places:
                del self._places[next(iter(self._places))]
            known = self._places[raw.time] = (raw, self._vector(raw.inputs))
        return known[1]

    def calibrated(self, raw: Raw) -> float:
        if self._is_identity:
            return raw.value
        number = self._derived(self._place(raw)) if raw.inputs else raw.value
        for change in () if raw.inputs else self._datum.unit_changes:
            if raw.time <= change.until:
                number = number * change.factor + change.offset
        if self._calibration:
            thermometer, at = self._thermometer, raw.temperature or self._datum.first_temperature
            number = self._calibration.apply(
                number, thermometer.value(at) if thermometer and at else None
            )
        return number - self._drift(raw) if raw.points else number

    def _drift(self, raw: Raw) -> float:
        """The median, so that of three points one may be knocked."""
        known = ((self._points[name], own) for name, own in raw.points if name in self._points)
        moved = [scale.value(own) - scale.value(scale.datum.first or own) for scale, own in known]
        return median(moved) if moved else 0.0

    def derived(self, inputs: Sequence[Raw]) -> float:
        return self._derived(self._vector(inputs))

    def _derived(self, place: list[float]) -> float:
        first = self._datum.first
        assert self._derive
        return self._derive(place, self._place(first) if first and first.inputs else place)

    def _vector(self, inputs: Sequence[Raw]) -> list[float]:
        if not self._inputs:
            return [raw.value for raw in inputs]
        return [scale.value(raw) for scale, raw in zip(self._inputs, inputs, strict=True)]

    def offset(self, time: float) -> float:
        jumps = self._datum.jumps
        if self._offsets is None:
            sizes = (self.calibrated(j.before) - self.calibrated(j.after) for j in jumps)
            self._offsets = list(accumulate(sizes, initial=0.0))
        return self._offsets[bisect_right(jumps, time, key=_time_of)]

    def has_jump(self, after: float, until: float) -> bool:
        return any(after < _time_of(jump) <= until for jump in self._datum.jumps)

    def add_jump(self, jump: Jump) -> None:
        if not self.has_jump(jump.before.time, jump.after.time):
            insort(self._datum.jumps, jump, key=_time_of)
            self.changed()

    def remove_jump(self, jump: Jump) -> None:
        self._datum.jumps.remove(jump)
        self.changed()

    def keep_origin(self, since: float) -> None:
        self._origin_times.add(since)

    def note(self, raw: Raw, anew: bool = False) -> None:
        """Keeps the reading wherever it is the earliest known; `anew`, in place of itself too."""
        datum = self._datum
        if _is_better(raw, datum.first, anew):
            datum.first = raw
            self.changed()
        for since in self._origin_times:
            if raw.time >= since and _is_better(raw, datum.origins.get(since), anew):
                datum.origins[since] = raw
                self.changed()

    def next_origin(self, after: float) -> float:
        """The time from which a later reading than this may be kept by `note`."""
        datum = self._datum
        kept = [(-math.inf, datum.first), *((t, datum.origins.get(t)) for t in self._origin_times)]
        return min((t for t, raw in kept if not raw or raw.time > after), default=math.inf)

    def recognise(self, raw: Raw, stored_value: float) -> None:
        """The first stored reading is an origin if it has that value; if not, that was pruned."""
        values = self._datum.origin_values
        for since in [since for since in values if raw.time >= since]:
            if values.pop(since) == stored_value:
                self._datum.origins[since] = raw

    def note_temperature(self, temperature: Raw) -> None:
        if _is_better(temperature, self._datum.first_temperature):
            self._datum.first_temperature = temperature
            self.changed()

    def merge(self, other: Datum, with_jumps: bool) -> None:
        """Takes what a pass over the stored readings has found."""
        while self._datum.origin_values:
            since, _ = self._datum.origin_values.popitem()
            self._datum.origins[since] = other.origins[since]
            self.changed()
        for raw in filter(None, (other.first, *other.origins.values())):
            self.note(raw)
        if other.first_temperature:
            self.note_temperature(other.first_temperature)
        for jump in other.jumps if with_jumps else ():
            self.add_jump(jump)

    def forget(self, is_wrong: Callable[[Raw], bool]) -> bool:
        """Whether any of the readings that values count from was wrong, and so is dropped."""
        datum = self._datum
        counted_from = (datum.first, datum.first_temperature, *datum.origins.values())
        if not (wrong := [raw for raw in counted_from if raw and is_wrong(raw)]):
            return False
        datum.origins = {since: raw for since, raw in datum.origins.items() if raw not in wrong}
        datum.first = None if datum.first in wrong else datum.first
        if datum.first_temperature in wrong:
            datum.first_temperature = None
        self.changed()
        return True

    def take_jumps(self, jumps: Sequence[Jump], since: float, until: float) -> None:
        """Those of a pass over this period, in place of the ones that it has moved."""
        found = [jump for jump in jumps if since <= _time_of(jump) <= until]
        for jump in (jump for jump in found if jump not in self._datum.jumps):
            start, end = jump.before.time, jump.after.time
            for own in [
                j for j in self._datum.jumps if j.before.time < end and start < _time_of(j)
            ]:
                self.remove_jump(own)
            self.add_jump(jump)

    def change_thermometer(self, name: str) -> None:
        """Another instrument's raw values mean nothing under this one's calibration."""
        datum = self._datum
        datum.thermometer, datum.first_temperature = name, None
        datum.first = datum.first and datum.first.without_temperature()
        datum.origins = {since: raw.without_temperature() for since, raw in datum.origins.items()}
        datum.jumps = [
            Jump(jump.before.without_temperature(), jump.after.without_temperature(), jump.declared)
            for jump in datum.jumps
        ]
        self.changed()

    def change_unit(self, unit: str | None, after: float) -> None:
        datum = self._datum
        zero, one = (convert(x, datum.unit or "", unit or "") for x in (0.0, 1.0))
        if zero is not None and one is not None and (zero, one) != (0.0, 1.0):
            datum.unit_changes.append(UnitChange(after, one - zero, zero, bool(self._derive)))
        datum.unit = unit
        self.changed()

    @property
    def unit_is_settled(self) -> bool:
        changes = self._datum.unit_changes
        return not changes or changes[-1].settled

    def settle_unit(self, raw: Raw, last: Raw | None) -> None:
        """Has the sensor changed its unit, or had the site file named the wrong one?

        Its first reading since tells: it goes on either from the converted record or from the
        numbers as they were.
        """
        datum = self._datum
        if last := last or datum.first:
            converted_gap = abs(self.calibrated(raw) - self.calibrated(_filled(last, raw)))
            every, datum.unit_changes = (
                datum.unit_changes,
                [change for change in datum.unit_changes if change.settled],
            )
            if converted_gap <= abs(self.calibrated(raw) - self.calibrated(_filled(last, raw))):
                datum.unit_changes = every
        for change in datum.unit_changes:
            change.settled = True
        self.changed()

    def changed(self) -> None:
        self._refresh()
        self._on_change()

    def _refresh(self) -> None:
        datum, self._offsets, self._places = self._datum, None, {}
        self._is_identity = not (
            self._calibration or self._derive or self._points or datum.jumps or datum.unit_changes
        )
        for other in self._dependants:
            other._refresh()


def _time_of(jump: Jump) -> float:
    return jump.after.time


def _is_better(raw: Raw, kept: Raw | None, anew: bool = False) -> bool:
    if kept is None or raw.time < kept.time:
        return True
    if raw.time != kept.time:
        return False
    return raw != kept if anew else _corrections(raw) > _corrections(kept)


def _corrections(raw: Raw) -> int:
    return bool(raw.temperature) + bool(raw.points) + sum(map(_corrections, raw.inputs))


def _filled(raw: Raw, beside: Raw) -> Raw:
    """The same object, unless it lacks a correction that the other has."""
    if raw.inputs and len(raw.inputs) == len(beside.inputs):
        inputs = tuple(map(_filled, raw.inputs, beside.inputs))
        raw = raw if inputs == raw.inputs else replace(raw, inputs=inputs)
    if beside.points and not raw.points:
        raw = replace(raw, points=beside.points)
    if beside.temperature is not None and (raw.held or raw.temperature is None):
        return replace(raw, temperature=beside.temperature)
    return raw
