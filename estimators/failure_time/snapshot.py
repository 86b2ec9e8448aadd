"""What a forecaster's snapshot holds. Changing it, or any state in it, takes a new version."""

from typing import Any

from msgspec import Struct, structs

from estimators.failure_time.forecast import Disturbance, Forecast, SegmentReset, State
from estimators.failure_time.warning import Term, Warned

VERSION = 2


class StoredForecast(Struct):
    """A `Forecast` without defaults, so that a lost key cannot pass for "no time of failure"."""

    time: float
    state: State
    reason: str
    t_f: float | None
    t_f_low: float | None
    t_f_high: float | None
    velocity: float | None
    cv: float | None
    r2: float | None
    segment_start: float | None
    reset: SegmentReset | None
    inverse_velocity_t_f: float | None
    critical_time: float | None
    critical_time_low: float | None
    critical_time_high: float | None
    disturbances: tuple[Disturbance, ...]
    _quantiles: tuple[float, ...]

    @classmethod
    def of(cls, forecast: Forecast) -> "StoredForecast":
        return cls(**vars(forecast))

    def restored(self) -> Forecast:
        return Forecast(**structs.asdict(self))


class StoredWarning(Struct):
    forecast: StoredForecast
    sustained_speed: float
    term: Term

    @classmethod
    def of(cls, warning: Warned) -> "StoredWarning":
        return cls(StoredForecast.of(warning.forecast), warning.sustained_speed, warning.term)

    def restored(self) -> Warned:
        return Warned(self.forecast.restored(), self.sustained_speed, self.term)


class Snapshot(Struct):
    version: int
    model: str
    model_state: Any
    """Each model reads its own."""
    latest: StoredForecast | None
    origin: float
    last_time: float | None
    readings_since_forecast: int
    first_value: float
    refresh_at: float | None
    warning: StoredWarning | None
