"""Plots of a sensor's forecasts: the fitted curve, the inverse velocity, and the time left."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from daemon.charts.model import Axis, Chart, Mark, Series
from daemon.charts.thinning import Floats
from daemon.monitor.conditions.forecast import FailureForecast
from daemon.monitor.events import ForecastEvent
from daemon.site.quantities import describe_duration
from daemon.web.plots.parts import View
from daemon.web.plots.record import Course
from daemon.wording import fitting_period

INVERSE_VELOCITY, TIME_LEFT = "Inverse velocity", "Time left"
_EXPONENTS = np.linspace(-0.9, 0.9, 18)  # of Ω ∝ (t_f − t)^(−m); an even count leaves out 0
_POINTS_A_FIT = 500
_ROOM_ABOVE = 3


class Forecasts(NamedTuple):
    """As columns, with NaN for what a forecast lacks."""

    times: Floats
    valid_until: Floats
    velocity: Floats
    t_f: Floats
    low: Floats
    high: Floats
    latest: ForecastEvent | None
    """The last, if it has a time of failure."""

    @classmethod
    def of(cls, events: Iterable[ForecastEvent]) -> Self:
        rows, last = [], None
        for last in events:
            times = (last.t_f, last.t_f_low, last.t_f_high)
            rows.append((last.time, last.valid_until, last.velocity, *times))
        time, valid_until, velocity, t_f, low, high = np.array(rows, float).reshape(-1, 6).T
        latest = last if last and last.t_f is not None else None
        return cls(time, valid_until, velocity, t_f, low, high, latest)


def fitted_curve(course: Course, latest: ForecastEvent | None, until: float) -> list[Series]:
    """The failure model through the segment, with the forecast's own time of failure."""
    if latest is None or latest.t_f is None or latest.segment_start is None:
        return []
    t_f = latest.t_f
    segment = course.within((latest.segment_start, min(latest.time, math.nextafter(t_f, 0))))
    if len(segment.times) < 4 or segment.times[-1] >= t_f:
        return []
    segment = segment.only(slice(None, None, 1 + len(segment.times) // _POINTS_A_FIT))
    times = segment.times

    def shape(at: Floats, exponent: float) -> Floats:
        return np.column_stack([((t_f - at) / (t_f - times[0])) ** -exponent, np.ones_like(at)])

    fits = [(np.linalg.lstsq(shape(times, m), segment.values), m) for m in _EXPONENTS]
    (weights, *_), exponent = min(fits, key=lambda fit: fit[0][1].sum())
    at = t_f - np.geomspace(t_f - times[0], max(t_f - until, (t_f - times[-1]) / 100), 120)
    return [Series("fitted", at, shape(at, exponent) @ weights, "dashed", "ink", scales=False)]


def inverse_velocity_chart(view: View, name: str, forecasts: Forecasts) -> Chart:
    record, latest = view.record, forecasts.latest
    period, seconds = fitting_period(view.span[1] - view.span[0], record.wording.axis)
    moving = np.abs(forecasts.velocity) > 1e-30
    times, inverse = forecasts.times[moving], 1 / np.abs(forecasts.velocity[moving] * seconds)
    # Still ground has enormous inverse velocities, which would flatten all that matters.
    telling = inverse[~np.isnan(forecasts.t_f[moving])]
    if latest and latest.segment_start is not None and np.any(times >= latest.segment_start):
        telling = inverse[times >= latest.segment_start]
    telling = telling if len(telling) else inverse
    ceiling = 2.5 * float(np.quantile(telling, 0.6)) if len(telling) else 1.0
    above = inverse > ceiling
    series = [Series("inverse velocity", times, np.where(above, np.nan, inverse), "dots")]
    zero_at = latest.inverse_velocity_t_f if latest else None
    if zero_at and len(times) and zero_at > times[-1]:
        trend = ([times[-1], zero_at], [inverse[-1], 0.0])
        series.append(Series("trend", *trend, "dashed", "ink", scales=False))
    note = "Slower movement lies above the scale." * bool(above.any())
    up = Axis(f"{period}/{record.scalar(name).unit or 'unit'}", includes=[0])
    return view.chart(INVERSE_VELOCITY, up, series, note=note, empty="No velocity was estimated")


def time_left_chart(view: View, name: str, forecasts: Forecasts, failure: float | None) -> Chart:
    """`failure` is the time at which it is known to have come."""
    expired = np.flatnonzero(forecasts.valid_until[:-1] < forecasts.times[1:]) + 1
    times = np.insert(forecasts.times, expired, forecasts.times[expired])
    median, low, high = (
        np.insert(each - forecasts.times, expired, np.nan)
        for each in (forecasts.t_f, forecasts.low, forecasts.high)
    )
    overdue, stands = times[median <= 0], median > 0
    median, low = np.where(stands, median, np.nan), np.where(stands, np.maximum(low, 0), np.nan)
    series = [
        Series(
            "90 % interval", times, low, "band", 0, np.nan_to_num(high, nan=np.inf), scales=False
        ),
        Series("most likely", times, median, colour=0),
        Series("earliest", times, low, "dashed", 0),
        Series("overdue", overdue, overdue * np.nan, "rug", "evacuate"),
    ]
    if failure is not None and stands.any() and failure > view.span[0]:
        left = np.geomspace(failure - view.span[0], (failure - view.span[0]) * 1e-7, 200)
        series.append(Series("what was left", failure - left, left, colour="ink", scales=False))
    limits: list[Mark] = [
        limit.mark(rule.within, f"{100 * rule.probability:g} % in {describe_duration(rule.within)}")
        for limit, rule in view.record.conditions(name, FailureForecast)
    ]
    room = [_ROOM_ABOVE * float(np.nanmax(median))] if stands.any() else []
    up = Axis("", "duration", logarithmic=True, includes=room, wording=view.record.wording)
    if view.record.wording.axis.unit == "cycles":
        up = Axis("cycles", logarithmic=True, includes=room)
    return view.chart(TIME_LEFT, up, series, limits, empty="No failure forecast in this period")
