"""One scalar sensor: its latest reading and its forecast."""

import math
from dataclasses import replace
from typing import Any

from daemon.monitor.events import ForecastEvent, Reading, RezeroEvent, SegmentResetEvent, Step
from daemon.monitor.plan import Plan
from daemon.site.sensors import ScalarSensor, forecast_settings
from estimators.failure_time import Forecast, Forecaster
from sensors.conditioning.conditioner import Conditioner

# A forecaster looks again within this many readings, or this share of the time left.
_READINGS_BETWEEN_LOOKS, _SHARE_BETWEEN_LOOKS = 10, 0.01
_MOVING = frozenset({"accelerating", "final", "overdue"})
# The first readings of a collapse can throw the forecast before they show a sensor to be lost.
_READINGS_STILL_MOVING = 10


class MovementTrack:
    def __init__(self, name: str, sensor: ScalarSensor, plan: Plan) -> None:
        self.name, self.asset, self.sensor = name, plan.asset_of(name), sensor
        self._model = forecast_settings(sensor.kind, plan.forecast, sensor.forecast)
        self._forecaster = Forecaster(self._model) if sensor.moves else None
        conditioning = sensor.conditioning(sensor.moves, sensor.kind == "temperature", plan.zone)
        self._conditioner = Conditioner(conditioning)
        self.scale = (sensor.unit, conditioning.calibration, sensor.derive, sensor.inputs)
        """What makes two of its values comparable."""
        self.settings = (self.scale, sensor.moves)
        self.time = -math.inf
        self.value = math.nan
        self.withheld: str | None = None
        """Why its latest reading is not to be relied on."""
        self._own_faults: dict[str, str] = {}
        self._interval = 0.0
        self._since_moving = _READINGS_STILL_MOVING

    @property
    def faults(self) -> dict[str, str]:
        """Messages by cause."""
        return self._conditioner.faults | self._own_faults

    @property
    def unusable(self) -> bool:
        faults = self._conditioner.faults
        return "range" in faults or "stuck" in faults

    @property
    def doubted(self) -> bool:
        """It jumped, and nobody has looked yet."""
        faults = self._conditioner.faults
        return "step" in faults or "halt" in faults

    @property
    def jumps(self) -> int:
        return self._conditioner.jumps

    @property
    def moving(self) -> bool:
        return self._since_moving < _READINGS_STILL_MOVING

    @property
    def forecast(self) -> Forecast | None:
        """The forecast that stands."""
        if self._forecaster is None:
            return None
        if self.withheld:
            return Forecast(self.time, "unknown", self.withheld)
        latest = self._forecaster.latest
        if latest is None or latest.state != "quiet":
            return latest
        if self.doubted or (self.moving and self._conditioner.lurched):
            return replace(latest, state="unknown", reason="the sensor jumped, and may be lost")
        return latest

    def read(self, step: Step, time: float, raw: float, temperature: float | None) -> bool:
        """Stores the reading. True if it is new and has a value, which the rules must then see."""
        conditioner = self._conditioner
        if time <= self.time:
            value = conditioner.calibrated(raw, temperature)
            step.outputs.append(Reading(time, self.asset, self.name, value, raw, late=True))
            return False
        faults = conditioner.faults
        before = (conditioner.jumps, *faults) if faults else None
        value = conditioner.take(time, raw, temperature, self.moving)
        if faults or before:
            step.health_changed |= before != (conditioner.jumps, *faults)
        step.outputs.append(Reading(time, self.asset, self.name, value, raw))
        if conditioner.rezeroed_by is not None:
            step.outputs.append(RezeroEvent(time, self.asset, self.name, conditioner.rezeroed_by))
        self._interval = time - self.time if self.time > -math.inf else 0.0
        self.time = time
        if value is not None:
            self.value = value
        return value is not None

    def restart_time(self) -> None:
        """Its latest time lies in the future, and would make every true reading late."""
        self.time = -math.inf
        self._forecaster = self._forecaster and Forecaster(self._model)

    def set_fault(self, step: Step, cause: str, message: str | None) -> None:
        step.set_fault(self._own_faults, cause, message)

    def confirm(self, cause: str) -> bool:
        return self._conditioner.confirm(cause)

    def refresh(self, step: Step) -> bool:
        """Gives the latest reading to the forecaster. True if the forecast changed."""
        if self.unusable:
            return False
        changed, self.withheld = self.withheld is not None, None
        if self._forecaster is None:
            return False
        for time, value in self._conditioner.for_forecasting(self.moving):
            try:
                fresh = self._forecaster.update(time, value)
            except Exception as error:  # the journal would replay it, so a crash would never end
                self._forecaster = Forecaster(self._model)
                self.set_fault(step, "estimator", f"the forecast failed and restarts ({error!r})")
                return self.withhold(step, "the forecast failed", self.time)
            if fresh:
                self._note(step, fresh, time)
                changed = True
        latest = self._forecaster.latest
        self._since_moving = 0 if latest and latest.state in _MOVING else self._since_moving + 1
        if changed and (forecast := self.forecast):
            step.outputs.append(self.announce(forecast, self.time, self.name))
        return changed

    def _note(self, step: Step, fresh: Forecast, time: float) -> None:
        if fresh.reset:
            before, after = fresh.reset.r2_before, fresh.reset.r2_after
            step.outputs.append(SegmentResetEvent(time, self.asset, self.name, before, after))
        if fresh.state != "unknown":
            self.set_fault(step, "estimator", None)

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
            "since_moving": self._since_moving,
            "withheld": self.withheld,
            "faults": dict(self._own_faults),
            "conditioner": self._conditioner.snapshot(),
            "model": {key: value for key, value in vars(self._model).items() if value is not None},
            "forecaster": self._forecaster.snapshot() if self._forecaster else None,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.time, self.value = snapshot["time"], snapshot["value"]
        self._interval, self._since_moving = snapshot["interval"], snapshot["since_moving"]
        self.withheld, self._own_faults = snapshot["withheld"], dict(snapshot["faults"])
        self._conditioner.restore(snapshot["conditioner"])
        # Other settings need a new forecast, but the sensor's re-zeros must not be forgotten.
        if self._forecaster and forecast_settings("", snapshot["model"]) == self._model:
            self._forecaster.restore(snapshot["forecaster"])
