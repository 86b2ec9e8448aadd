"""One sensor's readings in, forecasts out: when to look, when to reset, when to stand down."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.failure_time.calibrated import CalibratedModel
from estimators.failure_time.compiled import Floats
from estimators.failure_time.forecast import (
    HIGH,
    LOW,
    MEDIAN,
    Forecast,
    finite,
    shifted,
    without_t_f,
)
from estimators.failure_time.gate import gate
from estimators.failure_time.model import Acceleration, Finding, Jump, Model, Unclear
from estimators.failure_time.paper import PaperModel
from estimators.failure_time.posterior import Posterior
from estimators.failure_time.settings import ForecastSettings
from estimators.failure_time.snapshot import VERSION, Snapshot, StoredForecast, StoredWarning
from estimators.failure_time.upgrade import read_snapshot
from estimators.failure_time.velocity import inverse_velocity_t_f
from estimators.failure_time.warning import Warned, during_jump, uphold
from estimators.stored import to_plain

_MOST_READINGS_BETWEEN_FORECASTS = 10
_REFRESH_SHARE_OF_REMAINING = 0.01
_BEYOND_ROUNDING = 1.0013
# A speed that has abruptly changed by this factor is news, even if the state has not changed.
_NEW_SPEED = 2.003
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
        self._warning: Warned | None = None

    @property
    def latest(self) -> Forecast | None:
        """The forecast that stands; None before the first reading."""
        return self._latest

    def update(
        self, time: float | datetime, value: float, temperature: float | None = None
    ) -> Forecast | None:
        """Take a reading. Returns a forecast at each refresh and whenever there is news, else None.

        A `datetime` counts as Unix seconds, in UTC if it has no zone. `temperature`, in any unit,
        is the sensor's own; one that is not a finite number counts as missing.

        Raises ValueError, and changes nothing, unless time and value are finite and time has
        advanced.
        """
        if not (type(time) is type(value) is float and math.isfinite(time + value)):
            time, value = _numbers(time, value)
        if self._last_time is None:
            self._origin, self._first_value = time, value
        elif time <= self._last_time:
            raise ValueError(f"time must increase, but {time} follows {self._last_time}")
        self._last_time = time
        self._readings_since_forecast += 1
        now = time - self._origin
        if now > _LARGEST or abs(value) > _LARGEST:
            now, value = min(now, _LARGEST), max(-_LARGEST, min(value, _LARGEST))
        if temperature is not None:
            temperature = _measured(temperature)
        surprising = self._model.add(now, value, temperature)
        due = self._is_due(now)
        if not (due or surprising):
            return None
        with np.errstate(all="ignore"):
            return self._look(time, now, due)

    def extend(self, times: ArrayLike, values: ArrayLike) -> list[Forecast]:
        """The forecasts that `update` gives for each of these readings in turn, but sooner.

        Times are numbers. Raises ValueError, and changes nothing, where `update` would for any.
        """
        times, values = _series(times, values, self._last_time)
        if not len(times):
            return []
        if self._last_time is None:
            self._origin, self._first_value = times.item(0), values.item(0)
        forecasts, index, stamps = [], 0, times.tolist()
        with np.errstate(all="ignore"):
            elapsed = np.minimum(times - self._origin, _LARGEST)
            values, nows = values.clip(-_LARGEST, _LARGEST), elapsed.tolist()
            while index < len(nows):
                stop = self._due_before(nows, index)
                count, surprising = self._model.add_many(elapsed, values, index, stop)
                index += count
                self._readings_since_forecast += count
                time, now = stamps[index - 1], nows[index - 1]
                due = self._is_due(now)
                if (due or surprising) and (forecast := self._look(time, now, due)):
                    forecasts.append(forecast)
        self._last_time = stamps[-1]
        return forecasts

    def snapshot(self) -> dict[str, Any]:
        """An independent copy of the state, in plain values and NumPy arrays."""
        return dict(to_plain(self.state()))

    def state(self) -> Snapshot:
        """Not public: what `snapshot` copies. It is good only until the next reading."""
        return Snapshot(
            version=VERSION,
            model=self._settings.model,
            model_state=self._model.state(),
            latest=StoredForecast.of(self._latest) if self._latest else None,
            origin=self._origin,
            last_time=self._last_time,
            readings_since_forecast=self._readings_since_forecast,
            first_value=self._first_value,
            refresh_at=self._refresh_at,
            warning=StoredWarning.of(self._warning) if self._warning else None,
        )

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Carry on from a snapshot of this release or an earlier one.

        Raises ValueError, and changes nothing, if it is damaged, newer, or of another model.
        """
        state = read_snapshot(snapshot, self._settings.model)
        self._model.restore(state.model_state)
        self._latest = state.latest.restored() if state.latest else None
        self._origin = state.origin
        self._last_time = state.last_time
        self._readings_since_forecast = state.readings_since_forecast
        self._first_value = state.first_value
        self._refresh_at = state.refresh_at
        self._warning = state.warning.restored() if state.warning else None

    @property
    def _warned(self) -> bool:
        return self._latest is not None and self._latest.state in ("final", "overdue")

    def _is_due(self, now: float) -> bool:
        return (
            self._latest is None
            or self._readings_since_forecast >= _MOST_READINGS_BETWEEN_FORECASTS
            or (self._refresh_at is not None and now >= self._refresh_at)
        )

    def _due_before(self, nows: list[float], index: int) -> int:
        """The index after that of the first reading, from this one on, that `_is_due`."""
        if self._latest is None:
            return index + 1
        stop = index + max(_MOST_READINGS_BETWEEN_FORECASTS - self._readings_since_forecast, 1)
        if self._refresh_at is not None:
            stop = min(stop, bisect_left(nows, self._refresh_at, index) + 1)
        return min(stop, len(nows))

    def _look(self, time: float, now: float, due: bool) -> Forecast | None:
        finding, found = self._model.look(), self._model.take_disturbances()
        plain = due and not (found or self._warning)
        if plain and finding and isinstance(finding.verdict, str) and not finding.reset:
            # Nearly every look ends here, as it would below at twice the cost.
            self._readings_since_forecast, self._refresh_at = 0, None
            self._latest = without_t_f(time, "quiet", finding.verdict, finite(finding.velocity))
            return self._latest
        forecast = self._assess(now, finding)
        if not (due or found or self._is_news(forecast, finding)):
            return None
        self._readings_since_forecast, self._refresh_at = 0, None
        if forecast.t_f is not None and forecast.state != "overdue":
            self._refresh_at = now + _REFRESH_SHARE_OF_REMAINING * (forecast.t_f - now)
        if found and found[0].time == 0:
            self._first_value -= found[0].size
        reported = tuple([replace(each, time=each.time + self._origin) for each in found])
        self._latest = shifted(forecast, self._origin, time=time, disturbances=reported)
        return self._latest

    def _is_news(self, forecast: Forecast, finding: Finding | None) -> bool:
        latest = self._latest
        if latest is None or forecast.t_f is not None or forecast.state != latest.state:
            return True
        if forecast.state == "unknown" and forecast.reason != latest.reason:
            return True
        if not (finding and finding.abrupt):
            return False
        if isinstance(finding.verdict, Jump):
            return True
        slower, faster = sorted((abs(forecast.velocity or 0.0), abs(latest.velocity or 0.0)))
        return faster > _NEW_SPEED * slower

    def _assess(self, now: float, finding: Finding | None) -> Forecast:
        """What the readings say, and what becomes of a warning by that."""
        if finding is None:
            return Forecast(now, "unknown", "too few readings")
        verdict, velocity = finding.verdict, finite(finding.velocity)
        if isinstance(verdict, Jump):
            assert self._latest is not None
            ahead = self._forecast(now, finding, verdict.ahead) if verdict.ahead else None
            standing = shifted(self._latest, -self._origin, time=now, reset=None)
            return during_jump(standing, finding.velocity, ahead)
        if finding.reset:
            reason = "the fit broke down, so a new segment begins"
            fresh = Forecast(now, "unknown", reason, velocity=velocity, reset=finding.reset)
        elif isinstance(verdict, Acceleration):
            fresh = self._forecast(now, finding, verdict)
        elif isinstance(verdict, Unclear):
            fresh = without_t_f(now, "unknown", verdict.reason, velocity)
        else:
            fresh = without_t_f(now, "quiet", verdict, velocity)
        if self._warning or fresh.state == "final":
            sustained = self._model.sustained_speed
            self._warning, fresh = uphold(self._warning, fresh, sustained, self._warned)
        return fresh

    def _forecast(self, now: float, finding: Finding, acceleration: Acceleration) -> Forecast:
        remaining = acceleration.posterior.remaining_quantiles(acceleration.probability)
        quantiles = (now + remaining).tolist()
        share_left = remaining[MEDIAN] / (now - acceleration.start)
        passed = self._has_sped_up_since_warning(finding.velocity)
        state, reason = gate(acceleration, self._settings.cv_critical, share_left, passed)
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

    def _has_sped_up_since_warning(self, velocity: float) -> bool:
        if self._warning is None or not self._warned:
            return False
        return abs(velocity) > _BEYOND_ROUNDING * abs(self._warning.forecast.velocity or 0.0)

    def _critical_times(self, now: float, posterior: Posterior) -> list[float | None]:
        """5 %, 50 % and 95 % points; None without a critical value, or when moving away from it."""
        critical, offset = self._settings.critical_value, self._model.offset
        rising = posterior.velocity[0] > 0
        if critical is None or (critical > self._first_value) != rising:
            return [None, None, None]
        # A knock forwards may have been a slip, so it brings the value nearer. One back does not
        # put it off.
        if (offset > 0) == rising:
            critical -= offset
        return [finite(now + wait) for wait in posterior.wait_for(critical)]


def _numbers(time: float | datetime, value: float) -> tuple[float, float]:
    try:
        if isinstance(time, datetime):
            time = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
        time, value = float(time), float(value)
        if math.isfinite(time) and math.isfinite(value):
            return time, value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"time and value must be finite numbers, not {time!r} and {value!r}")


def _series(times: ArrayLike, values: ArrayLike, last: float | None) -> tuple[Floats, Floats]:
    try:
        times, values = np.asarray(times), np.asarray(values, float)
        if times.dtype.kind not in "iuf":
            raise ValueError(f"the times are of the type {times.dtype}")
    except (TypeError, ValueError) as error:
        raise ValueError(f"times and values must be numbers: {error}") from None
    times = times.astype(float, copy=False)
    if times.ndim != 1 or times.shape != values.shape:
        raise ValueError(f"give as many times as values, not {times.shape} and {values.shape}")
    if not (sound := np.isfinite(times) & np.isfinite(values)).all():
        _numbers(times.item(sound.argmin()), values.item(sound.argmin()))
    before = np.concatenate([[-math.inf if last is None else last], times])[:-1]
    if (stalls := times <= before).any():
        at = stalls.argmax()
        raise ValueError(f"time must increase, but {times[at]} follows {before[at]}")
    return times, values


def _measured(temperature: float) -> float | None:
    """A thermometer's fault must not cost the reading."""
    try:
        return float(temperature) if abs(temperature) < _LARGEST else None
    except TypeError:
        return None
