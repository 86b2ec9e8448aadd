"""`when = "displacement"`: the change since a stated time reaches a limit."""

import math
from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, Self

from msgspec import Struct

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.movement import MovementCondition, MovementMeasure
from daemon.monitor.parts import basis
from daemon.site.fields import Amount, Moment
from daemon.site.sensors import Sensor
from sensors.readings import Floats, count_leading

if TYPE_CHECKING:
    from daemon.monitor.tracks.scalar import ScalarTrack


class Displacement(MovementCondition):
    above: Amount
    since: Moment

    def __str__(self) -> str:
        return f"displacement ≥ {self.above}"

    def why_never(self, name: str, sensor: Sensor) -> str | None:
        return self._beyond_reach(name, sensor, 1.0)

    def narrowed(
        self, of_asset: Mapping[str, Sensor], recorded: Set[str], dated: bool
    ) -> Self | None:
        narrowed = super().narrowed(of_asset, recorded, dated)
        if narrowed is None or dated:
            return narrowed
        return narrowed.model_copy(update={"since": -math.inf})  # elapsed time has no dates

    def measure(self, track: "ScalarTrack") -> Measure:
        return _Measure(self, track)


class _State(Struct):
    """The origin is in the sensor's datum, where it outlasts the rule and the store."""


class _Measure(MovementMeasure):
    state_type = _State

    def __init__(self, condition: Displacement, track: "ScalarTrack") -> None:
        super().__init__(condition, track)
        self._since, self.state, self.basis = condition.since, _State(), basis(condition.since)
        track.scale.keep_origin(self._since)

    def measure(self, time: float) -> float | None:
        raw, scale = self._track.state.judged, self._track.scale
        if time < self._since:
            return 0.0
        if raw and self._track.awaits_correction(raw):
            return None
        origin = scale.datum.origins.get(self._since)
        if not (raw and origin) or self._track.awaits_stable_points(origin):
            return None
        return self._directed(self._movement(origin, raw, recent=False))

    def count_below(self, times: Floats, raws: Floats, values: Floats) -> int:
        scale = self._track.scale
        if origin := scale.datum.origins.get(self._since):
            return count_leading(self._are_under(values - scale.value(origin), self.threshold))
        return count_leading(times < self._since)

    def describe(self, value: float) -> str:
        origin = self._track.scale.datum.origins.get(self._since)
        return f"has moved {self._against_limit(value)}{self._towards(origin)}"

    def needs_readings_from(self, time: float) -> float:
        return self._since - self._track.silent_after  # with the temperature before the origin

    def remembers(self, time: float) -> bool:
        """An origin younger than the alarm is not the one that the alarm counted from."""
        origin = self._track.scale.datum.origins.get(self._since)
        return not (origin and self._since <= time < origin.time)
