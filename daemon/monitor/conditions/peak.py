"""`when = "peak"`: within a span, an accelerometer's largest swing reaches a limit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar

from msgspec import Struct
from pydantic import PlainValidator

from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.parts import basis
from daemon.monitor.tracks.peaks import Swing
from daemon.site.fields import Seconds
from daemon.site.quantities import Quantity, describe_duration, parse_amount
from daemon.site.sensors import Accelerometer, Sensor
from sensors.units import convert

if TYPE_CHECKING:
    from daemon.monitor.tracks.vibration import VibrationTrack

_G = 9.80665
_NAMED = {"g": _G, "mg": _G / 1e3, "ug": _G / 1e6, "μg": _G / 1e6, "gal": 0.01}
_MOST_SWINGS = 1000


def _in_si(unit: str) -> float | None:
    """Metres a second squared in one of `unit`."""
    plain = unit.casefold().replace(" ", "")
    for ending in ("/s2", "/s²", "/s^2", "/s/s"):
        if plain.endswith(ending):
            return convert(1.0, plain.removesuffix(ending), "m")
    return _NAMED.get(plain)


def _limit(text: object) -> Quantity:
    try:
        if _in_si((limit := parse_amount(text)).unit):
            return limit
    except ValueError:
        pass
    raise ValueError(f'{text!r} is not an acceleration above zero; write "0.7 m/s2" or "0.05 g"')


class Peak(SensorCondition):
    misfit_key: ClassVar[str] = "above"

    above: Annotated[Quantity, PlainValidator(_limit)]
    over: Seconds

    def __str__(self) -> str:
        return f"a peak ≥ {self.above} in {describe_duration(self.over)}"

    def fits(self, sensor: Sensor) -> bool:
        return isinstance(sensor, Accelerometer)

    def check(self, asset: str, of_asset: Mapping[str, Sensor]) -> None:
        super().check(asset, of_asset)
        for name in self.watched(of_asset):
            if not _in_si(of_asset[name].unit or ""):
                raise ValueError(f'above: give sensors.{name} a unit like "g", "mg" or "m/s2"')

    def measure(self, track: "VibrationTrack") -> Measure:
        return _Measure(self, track)


class RecentSwings(Struct):
    swings: list[Swing] = []
    """In order of time, and each smaller than the one before."""
    since: float | None = None
    file: str | None = None


class _Measure(Measure):
    follows = "packet"
    state_type = RecentSwings
    state: RecentSwings

    def __init__(self, condition: Peak, track: "VibrationTrack") -> None:
        self._peaks, self._over, self._limit = track.watch_peaks(), condition.over, condition.above
        self._factor = (_in_si(track.sensor.unit or "") or 1) / (_in_si(self._limit.unit) or 1)
        self.state, self.basis = RecentSwings(), basis(track.sensor.unit)
        self.threshold = condition.above.amount
        self.release_below = self.threshold * (1 - condition.deadband)
        self._peaks.limit = min(self._peaks.limit, self.threshold / self._factor)

    def measure(self, time: float) -> float | None:
        state, swing = self.state, self._peaks.swing
        if swing is None:
            return None
        state.since = time if state.since is None else min(state.since, time)
        recent = sorted(each for each in state.swings if each.time > time - self._over)
        swings: list[Swing] = []
        for each in sorted([*recent, swing], reverse=True):
            if not swings or each.size > swings[-1].size:
                swings.append(each)
        state.swings = swings[::-1][:_MOST_SWINGS]
        if swing.size * self._factor >= self.threshold:
            state.file = self._peaks.file_name
        return state.swings[0].size * self._factor

    def describe(self, value: float) -> str:
        swings, file = self.state.swings, self.state.file
        where = f" on {swings[0].channel}" if swings else ""
        kept = f"; its record is peaks/{file}" if file else ""
        return f"swung by {value:.3g} {self._limit.unit}{where} (limit {self._limit}){kept}"

    def remembers(self, time: float) -> bool:
        since = self.state.since
        return since is not None and (since <= time or self._latest() > time + self._over)

    def _latest(self) -> float:
        return self.state.swings[-1].time if self.state.swings else -float("inf")

    def forget(self) -> None:
        self.state = RecentSwings()
