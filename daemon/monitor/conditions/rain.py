"""What the conditions on rain share: how much fell when, and when nobody knows."""

import math
from typing import TYPE_CHECKING, NamedTuple

from msgspec import Struct

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.parts import basis
from daemon.site.sensors import ScalarSensor, Sensor
from sensors.units import convert

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

_LONGEST_DROPOUT = 3  # readings
_RESET_BELOW, _JITTER = 0.5, 0.02  # of the count before


class RainCondition(SensorCondition):
    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, ScalarSensor) and sensor.kind == "rain"


class Fall(NamedTuple):
    start: float
    end: float
    amount: float


class Rainfall(Struct):
    falls: list[Fall] = []
    recent: list[tuple[float, float]] = []
    """The gauge's last few times and values."""
    known_since: float = math.inf
    """No gap lies after this."""


class RainMeasure(Measure):
    state_type = Rainfall
    state: Rainfall

    def __init__(self, track: "ScalarTrack", longest_s: float, unit: str) -> None:
        self._track, self._longest_s, self._unit = track, longest_s, unit
        self.look_back_s = longest_s
        self._factor = convert(1.0, track.sensor.unit or "", unit) or 1.0
        self.state, calibrated_by = Rainfall(), track.calibrated_by
        settings = (longest_s, unit, track.sensor.reports, calibrated_by.settings)
        self.basis = basis(settings, sensors=calibrated_by.sensors)

    def _advance(self) -> None:
        """Takes in the gauge's latest reading."""
        state, raw = self.state, self._track.state.judged
        if raw is None or (state.recent and state.recent[-1][0] >= raw.time):
            return
        time, value = raw.time, self._track.scale.value(raw) * self._factor
        if self._track.sensor.reports == "counter":
            value = self._count(time, value)
        else:
            self._add_interval(time, value)
        state.recent = [*state.recent[-_LONGEST_DROPOUT:], (time, value)]
        while state.falls and state.falls[0].end <= time - self._longest_s:
            del state.falls[0]

    def _add_interval(self, time: float, amount: float) -> None:
        state = self.state
        start = state.recent[-1][0] if state.recent else -math.inf
        if time - start > self._track.silent_after or amount < 0:
            state.known_since = start = time
        if amount > 0:
            state.falls.append(Fall(start, time, amount))

    def _count(self, time: float, count: float) -> float:
        """Returns the count that the next one is compared with."""
        state = self.state
        if not state.recent:
            state.known_since = time
            return count
        self._drop_outliers(count)
        start, before = state.recent[-1]
        if before * (1 - _JITTER) <= count < before:
            return before  # a weighing gauge wavers, and must not count the same rain twice
        amount = count - before
        if amount < 0:
            has_reset = count < _RESET_BELOW * before
            amount = count if has_reset else 0.0
            if not has_reset or time - start > self._track.silent_after:
                state.known_since = time
        if amount > 0:
            state.falls.append(Fall(start, time, amount))
        return count

    def _drop_outliers(self, count: float) -> None:
        """A counter that drops out or spikes, and then goes on from where it was, has not reset."""
        state = self.state
        for index in reversed(range(len(state.recent) - 1)):
            (time, level), between = state.recent[index], state.recent[index + 1 :]
            if level <= count and not any(level <= value <= count for _, value in between):
                del state.recent[index + 1 :]
                state.falls = [fall for fall in state.falls if fall.end <= time]
                self.came_back = True
                return
        self.came_back = False

    def _is_timed(self, fall: Fall) -> bool:
        """As opposed to what a counter gathered at some time in a gap."""
        return fall.end - fall.start <= self._track.silent_after

    def _is_known(self, since: float) -> bool:
        straddling = (f for f in self.state.falls if f.start < since < f.end)
        return self.state.known_since <= since and all(map(self._is_timed, straddling))

    def needs_readings_from(self, time: float) -> float:
        return time - self._longest_s - self._track.silent_after

    def forget(self) -> None:
        self.state = Rainfall()
