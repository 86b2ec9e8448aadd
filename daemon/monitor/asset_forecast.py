"""An asset's forecast, which is that of its most worried sensor."""

from collections.abc import Mapping

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.monitor.step import Step
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.track import Track
from estimators.failure_time import Forecast, combine


class Governor(Struct):
    sensor: str | None = None


class AssetForecast:
    def __init__(self, asset: str, tracks: Mapping[str, Track]) -> None:
        self._asset, self.state = asset, Governor()
        self._tracks = {name: t for name, t in tracks.items() if isinstance(t, MovementTrack)}
        self.to_refresh = set(self._tracks)
        """Sensors whose forecast may have changed. Asking all would be slow on a large asset."""
        self._times: dict[str, float] = {}
        self._moving: dict[str, Forecast] = {}
        self._calm: dict[str, tuple[bool, float, str]] = {}

    def announce(self, step: Step, changed: str, time: float) -> None:
        """If the change in this sensor's forecast bears on the asset's."""
        self.to_refresh.add(changed)
        self._refresh()
        forecasts = self._moving
        if not forecasts and self._calm:
            *_, name = min(self._calm.values())
            leading = self._tracks[name].forecast
            forecasts = {name: leading} if leading else {}
        if not forecasts:
            return
        # Sensors report out of step, but the asset's forecasts must not go back in time.
        time = max(time, *self._times.values())
        governor, forecast = combine(forecasts, time)
        if changed in (governor, self.state.sensor) or governor != self.state.sensor:
            self.state.sensor = governor
            track = self._tracks[governor]
            event = track.forecasting.event(forecast, time, track.state.interval, for_asset=True)
            step.outputs.append(event)

    def _refresh(self) -> None:
        for name in self.to_refresh:
            if track := self._tracks.get(name):
                self._times[name], forecast = track.time, track.forecast
                self._moving.pop(name, None)
                self._calm.pop(name, None)
                if forecast and forecast.state in ("quiet", "unknown"):
                    speed = abs(forecast.velocity or 0.0)
                    self._calm[name] = (forecast.state == "quiet", -speed, name)
                elif forecast:
                    self._moving[name] = forecast
        self.to_refresh.clear()

    def part(self) -> Part:
        return Part(("asset", self._asset), self, Governor)
