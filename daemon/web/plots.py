"""The plots by which engineers check a sensor, from what the store holds."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from daemon.monitor.events import ForecastEvent, RiskEvent, VibrationEvent
from daemon.site.sensors import Accelerometer, Sensor
from daemon.store.history import History, Span
from daemon.web.chart import Chart, Point, Series
from daemon.wording import Wording, fitting_period

_POINTS = 400
_ROOM_FOR_THE_FUTURE = 0.3
_EXPONENTS = np.linspace(-0.9, 0.9, 18)  # of Ω ∝ (t_f − t)^(−m); an even count leaves out 0
_GAP = 20  # times the usual interval, beyond which a line is broken


def sensor_charts(
    history: History, name: str, sensor: Sensor, span: Span, wording: Wording
) -> list[Chart]:
    if isinstance(sensor, Accelerometer):
        charts = _vibration(history.sampled(VibrationEvent, name, span, _POINTS), span)
    else:
        readings = history.series(name, span, _POINTS)
        forecasts = history.sampled(ForecastEvent, name, span, _POINTS)
        unit = sensor.unit or "units"
        if sensor.moves:
            charts = _movement(readings, forecasts, unit, span, wording)
        else:
            charts = [
                Chart("Readings", unit, span, [Series("measured", "measured", _runs(readings))])
            ]
    if sensor.study:
        risks = history.sampled(RiskEvent, name, span, _POINTS)
        series = [
            Series("with monitoring", "measured", [[(r.time, r.posterior) for r in risks]]),
            Series("without", "limit", [[(r.time, r.prior) for r in risks]]),
        ]
        charts.append(Chart("Probability of failure", "", span, series, logarithmic=True))
    return charts


def _runs(points: Sequence[Point]) -> list[list[Point]]:
    """A line is not drawn across a gap, where nothing is known."""
    if len(points) < 3:
        return [list(points)]
    intervals = np.diff([time for time, _ in points])
    breaks = np.flatnonzero(intervals > _GAP * np.median(intervals)) + 1
    return [list(points[a:b]) for a, b in zip([0, *breaks], [*breaks, len(points)], strict=True)]


def _movement(
    readings: list[Point], forecasts: list[ForecastEvent], unit: str, span: Span, wording: Wording
) -> list[Chart]:
    latest = forecasts[-1] if forecasts and forecasts[-1].t_f is not None else None
    marks, fitted = {}, []
    if latest and latest.t_f is not None and latest.segment_start is not None:
        marks = {"segment": latest.segment_start, "failure": latest.t_f}
        room = _ROOM_FOR_THE_FUTURE * (span[1] - span[0])
        span = (span[0], max(span[1], min(latest.t_f + room / 4, span[1] + room)))
        segment = [point for point in readings if point[0] >= latest.segment_start]
        fitted = _fitted_curve(segment, latest.t_f, span[1])
    period, seconds = fitting_period(span[1] - span[0], wording.axis)
    velocities = [(f.time, f.velocity * seconds) for f in forecasts if f.velocity is not None]
    moved = [Series("measured", "measured", _runs(readings)), Series("fitted", "fitted", [fitted])]
    speed = [Series("velocity", "measured", _runs(velocities))]
    return [
        Chart("Movement", unit, span, moved, marks),
        Chart("Velocity", f"{unit}/{period}", span, speed, from_zero=True),
        Chart(
            "Inverse velocity",
            f"{period}/{unit}",
            span,
            _inverse(velocities, latest),
            from_zero=True,
        ),
        Chart(
            *("Time left", period, span, _life_expectancy(forecasts, seconds)),
            logarithmic=True,
            empty="No failure forecast in this period",
        ),
    ]


def _fitted_curve(segment: list[Point], t_f: float, until: float) -> list[Point]:
    """The failure model through the segment, with the forecast's own time of failure."""
    times, values = np.array([point for point in segment if point[0] < t_f] or [(0, 0)]).T
    if len(times) < 4:
        return []

    def shape(at: np.ndarray, exponent: float) -> np.ndarray:
        return np.column_stack([((t_f - at) / (t_f - times[0])) ** -exponent, np.ones_like(at)])

    fits = [(np.linalg.lstsq(shape(times, m), values), m) for m in _EXPONENTS]
    (weights, *_), exponent = min(fits, key=lambda fit: fit[0][1].sum())
    nearest = max(t_f - until, (t_f - times[-1]) / 100)
    at = t_f - np.geomspace(t_f - times[0], nearest, 120)
    return list(zip(at.tolist(), (shape(at, exponent) @ weights).tolist(), strict=True))


def _inverse(velocities: list[Point], latest: ForecastEvent | None) -> list[Series]:
    inverse = [(time, 1 / abs(velocity)) for time, velocity in velocities if abs(velocity) > 1e-30]
    if not inverse:
        return []
    # Still ground has enormous inverse velocities, which would flatten all that matters.
    since = latest.segment_start if latest and latest.segment_start is not None else -np.inf
    telling = [value for time, value in inverse if time >= since] or [inverse[-1][1]]
    ceiling = 2.5 * float(np.quantile(telling, 0.6))
    series = [Series("inverse velocity", "dots", [[p for p in inverse if p[1] <= ceiling]])]
    if latest and latest.inverse_velocity_t_f and latest.inverse_velocity_t_f > inverse[-1][0]:
        trend = [inverse[-1], (latest.inverse_velocity_t_f, 0.0)]
        series.append(Series("trend", "limit", [trend]))
    return series


def _life_expectancy(forecasts: list[ForecastEvent], seconds: float) -> list[Series]:
    def left(run: list[ForecastEvent], of: Callable[[ForecastEvent], float | None]) -> list[Point]:
        return [(f.time, 1e300 if (at := of(f)) is None else (at - f.time) / seconds) for f in run]

    grouped = groupby(forecasts, key=lambda f: f.t_f is not None and f.t_f > f.time)
    runs = [list(run) for stands, run in grouped if stands]
    bands = [left(r, lambda f: f.t_f_high) + left(r, lambda f: f.t_f_low)[::-1] for r in runs]
    medians = [left(run, lambda f: f.t_f) for run in runs]
    return [Series("90 % band", "band", bands), Series("median", "measured", medians)]


def _vibration(windows: list[VibrationEvent], span: Span) -> list[Chart]:
    def statistics(indication: bool) -> list[list[Point]]:
        return [
            [(w.time, w.statistic) for w in windows if w.statistic and w.indication == indication]
        ]

    test = [
        Series("healthy", "dots", statistics(False)),
        Series("damage indicated", "flagged", statistics(True)),
        Series("threshold", "limit", [[(w.time, w.threshold) for w in windows]]),
    ]
    modes: dict[int, list[Point]] = {}
    for window in windows:
        for mode, hertz in enumerate(window.frequencies_hz):
            if hertz:
                modes.setdefault(mode, []).append((window.time, hertz))
    shifts = [[(time, 100 * (hz / run[0][1] - 1)) for time, hz in run] for run in modes.values()]
    return [
        Chart("Damage test", "χ²", span, test, logarithmic=True),
        Chart(
            "Change of the modal frequencies",
            "%",
            span,
            [Series("one line a mode", "measured", shifts)],
        ),
    ]
