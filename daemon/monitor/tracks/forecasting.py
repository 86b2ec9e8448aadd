"""One sensor's forecaster, and the events that announce its forecasts."""

import math
from typing import Any, NamedTuple

from msgspec import Struct

from daemon.monitor.events import ForecastEvent, KnockEvent, OutlierEvent, SegmentResetEvent
from daemon.monitor.step import Step
from estimators.failure_time import Forecast, Forecaster, ForecastSettings

# A forecaster looks again within this many readings, or this share of the time left.
_READINGS_BETWEEN_LOOKS, _SHARE_BETWEEN_LOOKS = 10, 0.01
_MOST_WAITING = 2000


class Due(NamedTuple):
    """What the filters let through to the forecaster at the reading of `time`."""

    time: float
    interval: float
    points: list[tuple[float, float]]
    temperature: float | None = None


class ForecastState(Struct):
    forecaster: Any
    """A `Forecaster` or, from disk, its snapshot."""
    waiting: list[Due] = []
    """For the kernels to be compiled."""
    incomplete: bool = False
    """It has started again, and has not seen the stored readings yet."""


class Forecasting:
    def __init__(self, sensor: str, asset: str, model: ForecastSettings, silent_after: float):
        self.sensor, self.asset, self.model = sensor, asset, model
        self._grace_s = silent_after if silent_after < math.inf else 0.0
        self._state = ForecastState(Forecaster(model))

    @property
    def state(self) -> ForecastState:
        return self._state

    @state.setter
    def state(self, state: ForecastState) -> None:
        if not isinstance(snapshot := state.forecaster, Forecaster):
            state.forecaster = Forecaster(self.model)
            state.forecaster.restore(snapshot)
        self._state = state

    @property
    def latest(self) -> Forecast | None:
        latest: Forecast | None = self._state.forecaster.latest
        return latest

    def restart(self) -> None:
        self._state.forecaster, self._state.waiting = Forecaster(self.model), []

    def postpone(self, due: Due) -> None:
        self._state.waiting.append(due)
        del self._state.waiting[:-_MOST_WAITING]

    def feed(self, step: Step, due: Due) -> Forecast | None:
        """The newest forecast, if there is a new one."""
        newest = None
        for time, value in due.points:
            temperature = due.temperature if time == due.time else None
            if fresh := self._state.forecaster.update(time, value, temperature):
                newest = fresh
                self._tell_findings(step, fresh)
        return newest

    def _tell_findings(self, step: Step, forecast: Forecast) -> None:
        for found in forecast.disturbances:
            event = OutlierEvent if found.kind == "outlier" else KnockEvent
            step.outputs.append(event(found.time, self.asset, self.sensor, found.size))
        if reset := forecast.reset:
            fits = (reset.r2_before, reset.r2_after)
            step.outputs.append(SegmentResetEvent(forecast.time, self.asset, self.sensor, *fits))

    def event(
        self, forecast: Forecast, time: float, interval: float, for_asset: bool
    ) -> ForecastEvent:
        left = max(forecast.t_f - time, 0.0) if forecast.t_f is not None else 0.0
        next_look = max(_READINGS_BETWEEN_LOOKS * interval, _SHARE_BETWEEN_LOOKS * left)
        return ForecastEvent(
            time=time,
            asset=self.asset,
            sensor=None if for_asset else self.sensor,
            state=forecast.state,
            reason=forecast.reason,
            valid_until=time + next_look + self._grace_s,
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
            governed_by=self.sensor if for_asset else None,
        )
