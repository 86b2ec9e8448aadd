"""A forecast: a state, its reason, and a distribution over the time of failure."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, Literal

State = Literal["unknown", "quiet", "accelerating", "final", "overdue"]

# The probabilities at which a forecast tabulates t_f.
LEVELS = (0.001, 0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99, 0.999)
LOW, MEDIAN, HIGH = (LEVELS.index(level) for level in (0.05, 0.5, 0.95))

TIMES = (
    "time",
    "t_f",
    "t_f_low",
    "t_f_high",
    "segment_start",
    "inverse_velocity_t_f",
    "critical_time",
    "critical_time_low",
    "critical_time_high",
)


@dataclass(frozen=True)
class SegmentReset:
    """R² fell from the segment's best by more than δ, so its readings were set aside."""

    r2_before: float
    r2_after: float


@dataclass(frozen=True)
class Disturbance:
    """A jump that was kept out of the forecast.

    Attributes:
        kind: An `outlier` came back, and is ignored. A `knock` stayed, and is subtracted.
        time: Of the reading that jumped.
        size: Signed, in value units: how far that reading was from where it was expected.
    """

    kind: Literal["outlier", "knock"]
    time: float
    size: float


@dataclass(frozen=True)
class Forecast:
    """What is known at `time`. All times are on the readings' own axis.

    Attributes:
        t_f, t_f_low, t_f_high: Median, 5 % and 95 % points of the time of failure. None while
            `unknown` or `quiet`; a `t_f_high` of None beside a `t_f` is unbounded.
        velocity: Signed, in value units per time unit.
        cv: sd(t_f) / (t_f − segment_start), which the gate compares with `cv_critical`.
        r2: How well the model fits the segment.
        reset: Set on the one forecast at which the segment was reset.
        inverse_velocity_t_f: Where a line through the segment's inverse velocities meets zero.
        critical_time, critical_time_low, critical_time_high: Median, 5 % and 95 % points of the
            time at which `critical_value` is reached.
        disturbances: The outliers and knocks recognised since the forecast before.
    """

    time: float
    state: State
    reason: str
    t_f: float | None = None
    t_f_low: float | None = None
    t_f_high: float | None = None
    velocity: float | None = None
    cv: float | None = None
    r2: float | None = None
    segment_start: float | None = None
    reset: SegmentReset | None = None
    inverse_velocity_t_f: float | None = None
    critical_time: float | None = None
    critical_time_low: float | None = None
    critical_time_high: float | None = None
    disturbances: tuple[Disturbance, ...] = ()
    # t_f at each of LEVELS, as far as it is bounded.
    _quantiles: tuple[float, ...] = field(default=(), repr=False)

    def probability_by(self, time: float) -> float:
        """P(t_f ≤ time): 0 with no t_f, and 1 from now on when `overdue`."""
        if self.state == "overdue" and time >= self.time:
            return 1.0
        passed = bisect_right(self._quantiles, time)
        if passed == 0:
            return 0.0
        if passed == len(self._quantiles):
            return 1.0 if passed == len(LEVELS) else LEVELS[passed - 1]
        before, after = self._quantiles[passed - 1 : passed + 1]
        share = (time - before) / (after - before)
        return LEVELS[passed - 1] + share * (LEVELS[passed] - LEVELS[passed - 1])


_BLANK = vars(Forecast(0.0, "unknown", ""))


def without_t_f(time: float, state: State, reason: str, velocity: float | None) -> Forecast:
    values = _BLANK.copy()
    values["time"], values["state"], values["reason"] = time, state, reason
    values["velocity"] = velocity
    return _of_fields(values)


def shifted(forecast: Forecast, origin: float, **changes: Any) -> Forecast:
    """The forecast with `origin` added to its times, and then these fields replaced."""
    values = vars(forecast).copy()
    for name in TIMES:
        if values[name] is not None:
            values[name] += origin
    values["_quantiles"] = tuple([origin + time for time in forecast._quantiles])
    return _of_fields(values | changes)


def _of_fields(values: dict[str, Any]) -> Forecast:
    """Several times as fast as the constructor, which guards each frozen field."""
    forecast = object.__new__(Forecast)
    object.__setattr__(forecast, "__dict__", values)
    return forecast


def finite(number: float) -> float | None:
    """A plain float, or None for what could not be computed."""
    return float(number) if math.isfinite(number) else None
