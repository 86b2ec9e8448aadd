"""An asset's forecast, which is that of its most worried sensor."""

import math
from collections.abc import Mapping
from heapq import heappop, heappush

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.track import Track
from estimators.failure_time import Forecast, combine

_Rank = tuple[bool, float, str]
"""In the order in which `combine` chooses among sensors that are not accelerating."""


class Governor(Struct):
    sensor: str | None = None


class AssetForecast:
    def __init__(self, asset: str, tracks: Mapping[str, Track]) -> None:
        self._asset, self.state = asset, Governor()
        self._tracks = {name: t for name, t in tracks.items() if isinstance(t, MovementTrack)}
        self.to_refresh = set(self._tracks)
        """Sensors whose forecast may have changed. Asking all would be slow on a large asset."""
        self._ranked: dict[str, Forecast | None] = {}
        self._moving: dict[str, Forecast] = {}
        self._calm: dict[str, _Rank] = {}
        self._ranks: list[_Rank] = []
        """A heap, which also holds ranks that are no longer current."""
        self._newest: MovementTrack | None = None
        self._newest_time = -math.inf

    def announce(self, step: Step, changed: str, time: float) -> None:
        """If the change in this sensor's forecast bears on the asset's."""
        if not self._tracks:
            return
        self.to_refresh.add(changed)
        self._refresh()
        # Sensors report out of step, but the asset's forecasts must not go back in time.
        time = max(time, self._newest_time)
        if not (chosen := combine(self._moving, time) if self._moving else self._least_calm()):
            return
        governor, forecast = chosen
        if changed in (governor, self.state.sensor) or governor != self.state.sensor:
            self.state.sensor, track = governor, self._tracks[governor]
            event = track.forecasting.event(forecast, time, track.interval, for_asset=True)
            step.outputs.append(event)

    def _refresh(self) -> None:
        if self._newest and self._newest.time < self._newest_time:  # it had been in the future
            self._newest, self._newest_time = None, -math.inf
            self.to_refresh.update(self._tracks)
        for name in filter(self._tracks.__contains__, self.to_refresh):
            track = self._tracks[name]
            if (time := track.time) > self._newest_time:
                self._newest, self._newest_time = track, time
            if (forecast := track.forecast) is not self._ranked.get(name):
                self._rank(name, forecast)
        self.to_refresh.clear()

    def _rank(self, name: str, forecast: Forecast | None) -> None:
        self._ranked[name] = forecast
        self._moving.pop(name, None)
        before = self._calm.pop(name, None)
        if forecast and forecast.state in ("quiet", "unknown"):
            rank = self._calm[name] = (
                forecast.state == "quiet",
                -abs(forecast.velocity or 0),
                name,
            )
            if rank != before:
                heappush(self._ranks, rank)
        elif forecast:
            self._moving[name] = forecast
        if len(self._ranks) > 2 * len(self._tracks):
            self._ranks = sorted(self._calm.values())

    def _least_calm(self) -> tuple[str, Forecast] | None:
        while self._ranks:
            *_, name = rank = self._ranks[0]
            if self._calm.get(name) == rank and (forecast := self._tracks[name].forecast):
                return name, forecast
            heappop(self._ranks)
        return None

    def part(self) -> Part:
        return Part(("asset", self._asset), self, Governor)
