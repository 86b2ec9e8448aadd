"""One sensor's readings in, forecasts out: when to look, when to reset, when to stand down."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.failure_time.forecast import (
    HIGH,
    LOW,
    MEDIAN,
    Forecast,
    SegmentReset,
    finite,
    from_plain,
    shifted,
    to_plain,
)
from estimators.failure_time.model import Acceleration, Finding, Model
from estimators.failure_time.paper import PaperModel
from estimators.failure_time.settings import ForecastSettings
from estimators.failure_time.velocity import inverse_velocity_t_f

_SNAPSHOT_VERSION = 1
_MOST_READINGS_BETWEEN_FORECASTS = 10
_REFRESH_SHARE_OF_REMAINING = 0.01
# A warning stands until the speed falls below this share of what it was when last confirmed.
_STILL_FAST = 0.5
# Beyond any measurement, yet small enough that products of sums of squares stay finite.
_LARGEST = 1e60
_DEFAULTS = ForecastSettings()


class Forecaster:
    """Forecasts one sensor's time of failure, at a fixed cost in time and memory per reading."""

    def __init__(self, settings: ForecastSettings = _DEFAULTS) -> None:
        self._settings = settings
        self._model: Model = PaperModel(settings)
        self._latest: Forecast | None = None
        self._origin = 0.0
        self._last_time: float | None = None
        self._readings_since_forecast = 0
        self._best_r2: float | None = None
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
            self._origin = time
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
            forecast = self._hold_warning(self._assess(now))
        if not due and self._latest and forecast.state == self._latest.state == "quiet":
            return None
        self._readings_since_forecast = 0
        self._refresh_at = None
        if forecast.t_f is not None:
            self._refresh_at = now + _REFRESH_SHARE_OF_REMAINING * (forecast.t_f - now)
        self._latest = replace(shifted(forecast, self._origin), time=time)
        return self._latest

    def snapshot(self) -> dict[str, Any]:
        """An independent copy of the state, in plain values and NumPy arrays."""
        return {
            "version": _SNAPSHOT_VERSION,
            "model": self._settings.model,
            "model_state": self._model.snapshot(),
            "latest": to_plain(self._latest),
            "origin": self._origin,
            "last_time": self._last_time,
            "readings_since_forecast": self._readings_since_forecast,
            "best_r2": self._best_r2,
            "refresh_at": self._refresh_at,
            "warning": to_plain(self._warning),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Carry on from a snapshot. Raises ValueError if it is of another version or model."""
        for key, expected in (("version", _SNAPSHOT_VERSION), ("model", self._settings.model)):
            if snapshot.get(key) != expected:
                raise ValueError(f"the snapshot's {key} is {snapshot.get(key)!r}, not {expected!r}")
        self._model.restore(snapshot["model_state"])
        self._latest = from_plain(snapshot["latest"])
        self._origin = snapshot["origin"]
        self._last_time = snapshot["last_time"]
        self._readings_since_forecast = snapshot["readings_since_forecast"]
        self._best_r2 = snapshot["best_r2"]
        self._refresh_at = snapshot["refresh_at"]
        self._warning = from_plain(snapshot["warning"])

    def _is_due(self, now: float) -> bool:
        return (
            self._latest is None
            or self._readings_since_forecast >= _MOST_READINGS_BETWEEN_FORECASTS
            or (self._refresh_at is not None and now >= self._refresh_at)
        )

    def _assess(self, now: float) -> Forecast:
        """What the readings say by themselves, with the R² reset and the CV gate applied."""
        finding = self._model.look()
        if finding is None:
            return Forecast(now, "unknown", "too few readings")
        velocity = finite(finding.velocity)
        if self._best_r2 is not None and finding.r2 < self._best_r2 - self._settings.r2_drop:
            reset = SegmentReset(self._best_r2, float(finding.r2))
            self._model.reset()
            self._best_r2 = None
            reason = "the fit broke down, so a new segment begins"
            return Forecast(now, "unknown", reason, velocity=velocity, reset=reset)
        if finding.acceleration is None:
            self._best_r2 = None
            return Forecast(now, "quiet", finding.reason, velocity=velocity)
        self._best_r2 = max(self._best_r2 or 0.0, finite(finding.r2) or 0.0)
        return self._forecast(now, finding, finding.acceleration)

    def _forecast(self, now: float, finding: Finding, acceleration: Acceleration) -> Forecast:
        quantiles = (now + acceleration.posterior.remaining_quantiles()).tolist()
        passed = acceleration.cv < self._settings.cv_critical
        critical = [math.nan] * 3
        if self._settings.critical_value is not None:
            critical = (
                now + acceleration.posterior.wait_for(self._settings.critical_value)
            ).tolist()
        return Forecast(
            time=now,
            state="final" if passed else "accelerating",
            reason="the time of failure has converged" if passed else finding.reason,
            t_f=quantiles[MEDIAN],
            t_f_low=quantiles[LOW],
            t_f_high=quantiles[HIGH],
            velocity=finite(finding.velocity),
            cv=acceleration.cv,
            r2=finite(finding.r2),
            segment_start=acceleration.start,
            inverse_velocity_t_f=finite(inverse_velocity_t_f(self._model.bins, acceleration.start)),
            critical_time=finite(critical[1]),
            critical_time_low=finite(critical[0]),
            critical_time_high=finite(critical[2]),
            _quantiles=tuple(quantiles),
        )

    def _hold_warning(self, fresh: Forecast) -> Forecast:
        """Only slowing withdraws a `final` forecast: fits often break down just before collapse."""
        if fresh.state == "final":
            self._warning = fresh
            return fresh
        warning = self._warning
        if warning is None or warning.t_f is None:
            return fresh
        fast = _STILL_FAST * abs(warning.velocity or 0.0)
        if fresh.velocity is not None and abs(fresh.velocity) <= fast:
            self._warning = None
            return fresh if fresh.reset else replace(fresh, reason="movement has slowed")
        held = replace(warning, time=fresh.time, velocity=fresh.velocity, reset=fresh.reset)
        if fresh.time < warning.t_f:
            return replace(held, reason="still moving fast, so the last forecast stands")
        return replace(held, state="overdue", reason="past the forecast time and still moving fast")
