"""One scalar sensor: its latest reading and its forecast."""

import math
from typing import Any

from daemon.monitor.events import ForecastEvent, Reading, SegmentResetEvent, Step
from daemon.site.sensors import ScalarSensor, forecast_settings
from estimators.failure_time import Forecast, Forecaster

# A forecaster looks again within this many readings, or this share of the time left.
_READINGS_BETWEEN_LOOKS, _SHARE_BETWEEN_LOOKS = 10, 0.01


class MovementTrack:
    def __init__(self, name: str, asset: str, sensor: ScalarSensor, site_keys: dict[str, Any]):
        self.name, self.asset, self.sensor = name, asset, sensor
        self._model = forecast_settings(sensor.kind, site_keys, sensor.forecast)
        self._forecaster = Forecaster(self._model) if sensor.moves else None
        self.scale = sensor.unit
        """What makes two of its values comparable."""
        self.settings = (self.scale, sensor.moves, self._model)
        self.time = -math.inf
        self.value = math.nan
        self.faults: dict[str, str] = {}
        """Messages by cause."""
        self.withheld: str | None = None
        """Why its latest reading is not to be relied on."""
        self._interval = 0.0

    @property
    def forecast(self) -> Forecast | None:
        """The forecast that stands."""
        if self._forecaster and self.withheld:
            return Forecast(self.time, "unknown", self.withheld)
        return self._forecaster.latest if self._forecaster else None

    @property
    def unusable(self) -> bool:
        return False

    def read(self, step: Step, time: float, value: float) -> bool:
        """Stores the reading. True if it is new, and so is used."""
        late = time <= self.time
        step.outputs.append(Reading(time, self.asset, self.name, value, value, late))
        if not late:
            self._interval = time - self.time if self.time > -math.inf else 0.0
            self.time, self.value = time, value
        return not late

    def refresh(self, step: Step) -> bool:
        """Gives the latest reading to the forecaster. True if the forecast changed."""
        if self._forecaster is None:
            self.withheld = None
            return False
        try:
            fresh = self._forecaster.update(self.time, self.value)
        except Exception as error:  # the journal would replay it, so a crash would never end
            self._forecaster = Forecaster(self._model)
            self.faults["estimator"] = f"the forecast failed and starts again ({error!r})"
            step.health_changed = True
            return self.withhold(step, "the forecast failed", self.time)
        if fresh and fresh.reset:
            before, after = fresh.reset.r2_before, fresh.reset.r2_after
            step.outputs.append(SegmentResetEvent(self.time, self.asset, self.name, before, after))
        if self.withheld:
            fresh, self.withheld = self._forecaster.latest, None
        if fresh is None:
            return False
        if fresh.state != "unknown" and "estimator" in self.faults:
            del self.faults["estimator"]
            step.health_changed = True
        step.outputs.append(self.announce(fresh, self.time, self.name))
        return True

    def withhold(self, step: Step, reason: str, time: float) -> bool:
        """Says `unknown` until the next usable reading. True if that is news."""
        news, self.withheld = self.withheld != reason, reason
        if self._forecaster is None or not news:
            return False
        step.outputs.append(self.announce(Forecast(time, "unknown", reason), time, self.name))
        return True

    def announce(self, forecast: Forecast, time: float, sensor: str | None) -> ForecastEvent:
        """The event for this sensor or, with `sensor` None, for the asset that it governs."""
        left = max(forecast.t_f - time, 0.0) if forecast.t_f is not None else 0.0
        next_look = max(_READINGS_BETWEEN_LOOKS * self._interval, _SHARE_BETWEEN_LOOKS * left)
        patience = self.sensor.silent_after if self.sensor.silent_after < math.inf else 0.0
        return ForecastEvent(
            time=time,
            asset=self.asset,
            sensor=sensor,
            state=forecast.state,
            reason=forecast.reason,
            valid_until=time + next_look + patience,
            t_f=forecast.t_f,
            t_f_low=forecast.t_f_low,
            t_f_high=forecast.t_f_high,
            velocity=forecast.velocity,
            cv=forecast.cv,
            r2=forecast.r2,
            segment_start=forecast.segment_start,
            inverse_velocity_t_f=forecast.inverse_velocity_t_f,
            critical_time=forecast.critical_time,
            critical_time_low=forecast.critical_time_low,
            critical_time_high=forecast.critical_time_high,
            governed_by=None if sensor else self.name,
        )

    def snapshot(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "value": self.value,
            "interval": self._interval,
            "withheld": self.withheld,
            "faults": dict(self.faults),
            "forecaster": self._forecaster.snapshot() if self._forecaster else None,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.time, self.value = snapshot["time"], snapshot["value"]
        self._interval, self.withheld = snapshot["interval"], snapshot["withheld"]
        self.faults = dict(snapshot["faults"])
        if self._forecaster:
            self._forecaster.restore(snapshot["forecaster"])
