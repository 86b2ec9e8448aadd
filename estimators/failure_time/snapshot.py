"""What a forecaster's snapshot holds. Stored snapshots outlive the code: add, and never change."""

from typing import Any

from msgspec import Struct, structs

from estimators.failure_time.forecast import Forecast, SegmentReset, State
from estimators.failure_time.stored import from_plain

VERSION = 1


class _StoredReset(Struct):
    r2_before: float
    r2_after: float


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
    reset: _StoredReset | None
    inverse_velocity_t_f: float | None
    critical_time: float | None
    critical_time_low: float | None
    critical_time_high: float | None
    _quantiles: tuple[float, ...]

    @classmethod
    def of(cls, forecast: Forecast | None) -> "StoredForecast | None":
        if forecast is None:
            return None
        reset = _StoredReset(**vars(forecast.reset)) if forecast.reset else None
        values: dict[str, Any] = vars(forecast) | {"reset": reset}
        return cls(**values)

    def forecast(self) -> Forecast:
        reset = SegmentReset(**structs.asdict(self.reset)) if self.reset else None
        values: dict[str, Any] = structs.asdict(self) | {"reset": reset}
        return Forecast(**values)


class _Heading(Struct):
    version: Any
    model: Any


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
    warning: StoredForecast | None

    @classmethod
    def read(cls, plain: object, model: str) -> "Snapshot":
        """Raises ValueError if it is damaged, or of another version or model."""
        heading = from_plain(plain, _Heading)
        if heading.version != VERSION:
            raise ValueError(f"the snapshot's version is {heading.version!r}, not {VERSION}")
        if heading.model != model:
            raise ValueError(f"the snapshot's model is {heading.model!r}, not {model!r}")
        return from_plain(plain, cls)
