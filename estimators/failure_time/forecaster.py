"""One sensor's readings in, forecasts out: when to look, when to reset, when to stand down."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.failure_time.calibrated import CalibratedModel
from estimators.failure_time.forecast import HIGH, LOW, MEDIAN, Forecast, State, finite, shifted
from estimators.failure_time.model import Acceleration, Finding, Model
from estimators.failure_time.paper import PaperModel
from estimators.failure_time.posterior import Posterior
from estimators.failure_time.settings import ForecastSettings
from estimators.failure_time.snapshot import VERSION, Snapshot, StoredForecast
from estimators.failure_time.stored import to_plain
from estimators.failure_time.velocity import inverse_velocity_t_f
from estimators.failure_time.warning import uphold

_MOST_READINGS_BETWEEN_FORECASTS = 10
_REFRESH_SHARE_OF_REMAINING = 0.01
# Once passed, the gate is this much wider for as long as the speed goes on rising.
_GATE_SLACK = 1.5
_BEYOND_ROUNDING = 1.0013
# Beyond any measurement, yet small enough that products of sums of squares stay finite.
_LARGEST = 1e60
_MODELS: dict[str, Callable[[ForecastSettings], Model]] = {
    "paper": PaperModel,
    "calibrated": CalibratedModel,
}
_DEFAULTS = ForecastSettings()


class Forecaster:
    """Forecasts one sensor's time of failure, at a fixed cost in time and memory per reading."""

    def __init__(self, settings: ForecastSettings = _DEFAULTS) -> None:
        self._settings = settings
        self._model: Model = _MODELS[settings.model](settings)
        self._latest: Forecast | None = None
        self._origin = 0.0
        self._first_value = 0.0
        self._last_time: float | None = None
        self._readings_since_forecast = 0
        # These two count time from the origin, as the model does.
        self._refresh_at: float | None = None
        self._warning: Forecast | None = None

    @property
    def latest(self) -> Forecast | None:
        """The forecast that stands; None before the first reading."""
        return self._latest

    def update(self, time: float, value: float) -> Forecast | None:
        """Take a reading. Returns a forecast at each refresh and change of state, else None.

        Raises ValueError, and changes nothing, unless both are finite and time has advanced.
        """
        time, value = float(time), float(value)
        if not (math.isfinite(time) and math.isfinite(value)):
            raise ValueError(f"time and value must be finite, not {time} and {value}")
        if self._last_time is None:
            self._origin, self._first_value = time, value
        elif time <= self._last_time:
            raise ValueError(f"time must increase, but {time} follows {self._last_time}")
        self._last_time = time
        self._readings_since_forecast += 1
        now = min(time - self._origin, _LARGEST)
        surprising = self._model.add(now, max(-_LARGEST, min(value, _LARGEST)))
        due = self._is_due(now)
        if not (due or surprising):
            return None
        with np.errstate(all="ignore"):
            fresh = self._assess(now)
        self._warning, forecast = uphold(self._warning, fresh, self._warned)
        if (
            not due
            and self._latest
            and forecast.t_f is None
            and forecast.state == self._latest.state
        ):
            return None
        self._readings_since_forecast = 0
        self._refresh_at = None
        if forecast.t_f is not None and forecast.state != "overdue":
            self._refresh_at = now + _REFRESH_SHARE_OF_REMAINING * (forecast.t_f - now)
        self._latest = replace(shifted(forecast, self._origin), time=time)
        return self._latest

    def snapshot(self) -> dict[str, Any]:
        """An independent copy of the state, in plain values and NumPy arrays."""
        state = Snapshot(
            version=VERSION,
            model=self._settings.model,
            model_state=self._model.state(),
            latest=StoredForecast.of(self._latest),
            origin=self._origin,
            last_time=self._last_time,
            readings_since_forecast=self._readings_since_forecast,
            first_value=self._first_value,
            refresh_at=self._refresh_at,
            warning=StoredForecast.of(self._warning),
        )
        return dict(to_plain(state))

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Carry on from a snapshot.

        Raises ValueError, and changes nothing, if it is damaged or of another version or model.
        """
        state = Snapshot.read(snapshot, self._settings.model)
        self._model.restore(state.model_state)
        self._latest = state.latest.forecast() if state.latest else None
        self._origin = state.origin
        self._last_time = state.last_time
        self._readings_since_forecast = state.readings_since_forecast
        self._first_value = state.first_value
        self._refresh_at = state.refresh_at
        self._warning = state.warning.forecast() if state.warning else None

    @property
    def _warned(self) -> bool:
        return self._latest is not None and self._latest.state in ("final", "overdue")

    def _is_due(self, now: float) -> bool:
        return (
            self._latest is None
            or self._readings_since_forecast >= _MOST_READINGS_BETWEEN_FORECASTS
            or (self._refresh_at is not None and now >= self._refresh_at)
        )

    def _assess(self, now: float) -> Forecast:
        """What the readings say by themselves."""
        finding = self._model.look()
        if finding is None:
            return Forecast(now, "unknown", "too few readings")
        velocity = finite(finding.velocity)
        if finding.reset:
            reason = "the fit broke down, so a new segment begins"
            return Forecast(now, "unknown", reason, velocity=velocity, reset=finding.reset)
        if isinstance(finding.verdict, str):
            return Forecast(now, "quiet", finding.verdict, velocity=velocity)
        return self._forecast(now, finding, finding.verdict)

    def _forecast(self, now: float, finding: Finding, acceleration: Acceleration) -> Forecast:
        remaining = acceleration.posterior.remaining_quantiles(acceleration.probability)
        quantiles = (now + remaining).tolist()
        state, reason = self._gate(acceleration, finding.velocity)
        critical_low, critical, critical_high = self._critical_times(now, acceleration.posterior)
        return Forecast(
            time=now,
            state=state,
            reason=reason,
            t_f=quantiles[MEDIAN],
            t_f_low=quantiles[LOW],
            t_f_high=quantiles[HIGH] if len(quantiles) > HIGH else None,
            velocity=finite(finding.velocity),
            cv=finite(acceleration.cv),
            r2=finite(finding.r2),
            segment_start=acceleration.start,
            inverse_velocity_t_f=finite(inverse_velocity_t_f(self._model.bins, acceleration.start)),
            critical_time=critical,
            critical_time_low=critical_low,
            critical_time_high=critical_high,
            _quantiles=tuple(quantiles),
        )

    def _gate(self, acceleration: Acceleration, velocity: float) -> tuple[State, str]:
        limit, doubt = self._settings.cv_critical, acceleration.doubt
        warning_speed = abs(self._warning.velocity or 0.0) if self._warning else math.inf
        if self._warned and abs(velocity) > _BEYOND_ROUNDING * warning_speed:
            limit, doubt = _GATE_SLACK * limit, None
        if not acceleration.cv < limit:
            return "accelerating", "speeding up, but the time of failure is still uncertain"
        if doubt:
            return "accelerating", f"speeding up, but {doubt}"
        return "final", "speeding up, and the time of failure has converged"

    def _critical_times(self, now: float, posterior: Posterior) -> list[float | None]:
        """5 %, 50 % and 95 % points; None without a critical value, or when moving away from it."""
        critical = self._settings.critical_value
        if critical is None or (critical > self._first_value) != (posterior.velocity[0] > 0):
            return [None, None, None]
        return [finite(now + wait) for wait in posterior.wait_for(critical)]
