"""One sensor's forecaster, and the events that announce its forecasts."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from msgspec import Struct

from daemon.monitor.events import ForecastEvent, KnockEvent, OutlierEvent, SegmentResetEvent
from daemon.monitor.step import Step
from estimators.failure_time import Forecast, Forecaster, ForecastSettings
from sensors.readings import Floats

# A forecaster looks again within this many readings, or this share of the time left.
_READINGS_BETWEEN_LOOKS, _SHARE_BETWEEN_LOOKS = 10, 0.01
_MOST_WAITING = 2000


class Due(Struct, frozen=True, array_like=True):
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
        self.state = ForecastState(Forecaster(model))
        # In a batch, the forecaster may have had readings that the monitor has yet to come to.
        self._ahead_until = -math.inf
        self._coming: deque[Forecast] = deque()
        self._standing: Forecast | None = None
        self.before_change: Callable[[], None] | None = None
        """For a checkpoint that has yet to read the forecaster."""

    @property
    def stored(self) -> ForecastState:
        """`state`, for those who may set it with a snapshot."""
        return self.state

    @stored.setter
    def stored(self, state: ForecastState) -> None:
        if not isinstance(snapshot := state.forecaster, Forecaster):
            state.forecaster = Forecaster(self.model)
            state.forecaster.restore(snapshot)
        self.state = state

    @property
    def latest(self) -> Forecast | None:
        latest: Forecast | None = self.state.forecaster.latest
        return self._standing if self._coming else latest

    def restart(self) -> None:
        self.state.forecaster, self.state.waiting = Forecaster(self.model), []
        self._ahead_until = -math.inf
        self._coming.clear()

    def run_ahead(self, times: Floats, values: Floats) -> bool:
        """With the next readings, which must then all be fed or skipped. False if it could not."""
        forecaster, self._standing = self.state.forecaster, self.latest
        before = forecaster.snapshot()
        try:
            self._coming.extend(forecaster.extend(times, values))
        except Exception:  # fed one by one, it fails at the reading that is to blame
            forecaster.restore(before)
            return False
        self._ahead_until = times.item(-1)
        return True

    def renewals(self, until: float) -> tuple[list[float], float]:
        """The times of the coming forecasts that only renew this state, and of the first other."""
        times, state = list[float](), self._standing and self._standing.state
        for each in self._coming:
            if each.time > until or each.state != state or each.disturbances or each.reset:
                return times, each.time
            times.append(each.time)
        return times, math.inf

    def skip_to(self, time: float) -> Forecast | None:
        """The forecast that running ahead has given for the reading of this time."""
        if not self._coming or self._coming[0].time != time:
            return None
        self._standing = self._coming.popleft()
        return self._standing

    def postpone(self, due: Due) -> None:
        self.state.waiting.append(due)
        del self.state.waiting[:-_MOST_WAITING]

    def feed(self, step: Step, due: Due) -> Forecast | None:
        """The newest forecast, if there is a new one."""
        newest = None
        if self.before_change:
            self.before_change()
        for time, value in due.points:
            temperature = due.temperature if time == due.time else None
            if time <= self._ahead_until:
                fresh = self.skip_to(time)
            else:
                fresh = self.state.forecaster.update(time, value, temperature)
            if fresh:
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
        sensor, governor = (None, self.sensor) if for_asset else (self.sensor, None)
        left = max(forecast.t_f - time, 0.0) if forecast.t_f is not None else 0.0
        next_look = max(_READINGS_BETWEEN_LOOKS * interval, _SHARE_BETWEEN_LOOKS * left)
        until = time + next_look + self._grace_s
        always = time, self.asset, sensor, forecast.state, forecast.reason, until
        if forecast.t_f is None:
            return ForecastEvent(*always, velocity=forecast.velocity, governed_by=governor)
        return ForecastEvent(
            *always,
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
            governed_by=governor,
        )
