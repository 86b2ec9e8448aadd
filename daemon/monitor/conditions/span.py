"""The readings of the last so long, thinned, and without the spikes that have come back."""

from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from daemon.monitor.conditions.movement import MovementCondition, MovementMeasure
from daemon.monitor.parts import basis
from sensors.conditioning.datum import Raw
from sensors.readings import Floats

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack

_POINTS_OVER_A_SPAN = 64
_LONGEST_SPIKE = 3  # readings
_CAME_BACK = 1 / 4  # of the spike
_GAP = 1.5  # spans


class Span(Struct):
    past: list[Raw] = []
    """From the last reading that is at least a span old."""
    recent: list[Raw] = []
    """The last few, none left out."""


class SpanMeasure(MovementMeasure):
    state_type = Span
    state: Span
    fewest_points = 1
    """Kept even if they reach back further than the span."""

    def __init__(
        self, condition: MovementCondition, track: "ScalarTrack", over: float, spike: float
    ) -> None:
        """A smaller `spike`, in the unit of `_size`, could not trip the condition."""
        super().__init__(condition, track)
        self._over, self._spike, self.state = over, spike, Span()
        self.look_back_s = _GAP * over
        sensor, others = track.sensor, track.calibrated_by.sensors
        codes = [each.sensor.missing for each in (track, *track.inputs)]
        self.basis = basis(over, sensor.derive, codes, sensors=others)

    def _advance(self) -> Raw:
        """Takes in the sensor's latest reading, and returns it."""
        raw, past, recent = self._track.state.judged, self.state.past, self.state.recent
        assert raw
        self.came_back = False
        if recent and recent[-1].time >= raw.time:
            return raw
        if len(recent) > 1 and self._size(self._movement(recent[-1], raw)) >= self._spike / 2:
            self._drop_spike(raw)
        recent.append(raw)
        del recent[: -_LONGEST_SPIKE - 1]
        if not past or raw.time - past[-1].time >= self._over / _POINTS_OVER_A_SPAN:
            past.append(raw)
        self._drop_old(raw.time)
        return raw

    def _drop_old(self, time: float) -> None:
        past = self.state.past
        while len(past) > self.fewest_points and time - past[1].time >= self._over:
            del past[0]

    def skip(self, times: Floats, raws: Floats) -> None:
        def readings(chosen: slice | NDArray[np.intp]) -> list[Raw]:
            return list(map(Raw, times[chosen].tolist(), raws[chosen].tolist()))

        state, last_few = self.state, slice(-_LONGEST_SPIKE - 1, None)
        state.recent = (state.recent + readings(last_few))[last_few]
        state.past += readings(self._thinned(times)[-_POINTS_OVER_A_SPAN - 3 :])
        self._drop_old(times.item(-1))

    def _thinned(self, times: Floats) -> NDArray[np.intp]:
        """The indexes of those of the next readings that would join `past`."""
        last, apart = self.state.past[-1].time, self._over / _POINTS_OVER_A_SPAN
        if (np.diff(times, prepend=last) >= apart).all():
            return np.arange(len(times))
        kept = []
        for index, time in enumerate(times.tolist()):
            if time - last >= apart:
                kept.append(index)
                last = time
        return np.array(kept, np.intp)

    def _drop_spike(self, raw: Raw) -> None:
        """Left in, its return would count as movement, and so would its turn as the baseline."""
        past, recent = self.state.past, self.state.recent
        for index in reversed(range(len(recent) - 1)):
            level = recent[index]
            away = min(self._size(self._movement(level, each)) for each in recent[index + 1 :])
            if away >= self._spike and self._size(self._movement(level, raw)) < _CAME_BACK * away:
                del recent[index + 1 :]
                past[:] = [each for each in past if each.time <= level.time] or [level]
                self.came_back = True
                return

    @property
    def _begins_with_a_gap(self) -> bool:
        past = self.state.past
        return len(past) > 1 and past[-1].time - past[0].time > _GAP * self._over

    def _points(self, raw: Raw) -> tuple[Floats, Floats]:
        """Seconds [n] and positions [n, axes], both counted from the latest reading."""
        points = [each for each in self.state.past if each.time < raw.time] + [raw]
        times = np.array([each.time for each in points]) - raw.time
        return times, self._track.scale.positions(points, as_vector=self._direction is None)

    def needs_readings_from(self, time: float) -> float:
        return time - self._over - self.fewest_points * self._track.silent_after

    def expect_step(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.state = Span()
