"""What an engineer may choose about a forecast."""

import math
from dataclasses import dataclass, fields
from typing import Literal

FEWEST_READINGS = 10

_CHOICES = {
    "model": ("paper", "calibrated"),
    "material": ("ground", "metal", "fatigue"),
    "solver": ("grid", "metropolis"),
}
_POSITIVE = ("cv_critical", "r2_drop", "gamma1_mean", "gamma1_sd", "gamma2_sd", "t_f_sd", "horizon")


@dataclass(frozen=True, kw_only=True)
class ForecastSettings:
    """Durations are plain numbers on the readings' time axis: seconds or load cycles.

    Attributes:
        model: `paper` is Zhang and Li's model as published; `calibrated` generalises it.
        material: The calibrated model's priors: soil and rock, metal creep, or a fatigue crack.
        cv_critical: The gate. A forecast is `final` once sd(t_f) / (t_f − segment start) is below.
        r2_drop: δ. The segment is reset when R² falls this far below its best.
        critical_value: A value, such as a crack length, whose time of arrival is also forecast.

    Read by the paper model only:
        solver: `grid` integrates the posterior; `metropolis` samples it, as a slow reference.
        window_readings: How many recent readings are kept until the gate passes.
        gamma1_mean, gamma1_sd: Lognormal prior of γ₁, in the sensor's unit. Flat if not given.
        gamma2_mean, gamma2_sd: Normal prior of γ₂, in the sensor's unit. Flat if not given.
        t_f_mean, t_f_sd: Normal prior of t_f, counted from the first reading. Flat if not given.
        horizon: How far ahead t_f may lie. Twenty lengths of the segment if not given.
    """

    model: Literal["paper", "calibrated"] = "calibrated"
    material: Literal["ground", "metal", "fatigue"] = "ground"
    cv_critical: float = 0.10
    r2_drop: float = 0.03
    critical_value: float | None = None
    solver: Literal["grid", "metropolis"] = "grid"
    window_readings: int = 60
    gamma1_mean: float | None = None
    gamma1_sd: float | None = None
    gamma2_mean: float | None = None
    gamma2_sd: float | None = None
    t_f_mean: float | None = None
    t_f_sd: float | None = None
    horizon: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                _check(field.name, value)
        for prior in ("gamma1", "gamma2", "t_f"):
            if (getattr(self, f"{prior}_mean") is None) != (getattr(self, f"{prior}_sd") is None):
                raise ValueError(f"{prior}_mean and {prior}_sd go together: give both or neither")


def _check(name: str, value: object) -> None:
    if name in _CHOICES:
        if value not in _CHOICES[name]:
            raise ValueError(f"{name} must be {' or '.join(_CHOICES[name])}, not {value!r}")
    elif name == "window_readings":
        if not isinstance(value, int) or value < FEWEST_READINGS:
            raise ValueError(f"{name} must be a whole number from {FEWEST_READINGS}, not {value!r}")
    elif not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    elif name in _POSITIVE and value <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    elif name in ("cv_critical", "r2_drop") and value >= 1:
        raise ValueError(f"{name} must be below 1, not {value!r}")
