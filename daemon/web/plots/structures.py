"""Plots of an accelerometer's windows, and of a live study."""

from collections.abc import Iterator, Sequence

import numpy as np

from daemon.charts.model import Axis, Chart, Series
from daemon.monitor.conditions.risk import ProbabilityOfFailure
from daemon.monitor.events import RiskEvent, VibrationEvent
from daemon.web.plots.parts import View

_MOST_MODES_APART = 6


def vibration_charts(view: View, name: str, windows: Sequence[VibrationEvent]) -> Iterator[Chart]:
    times = np.array([window.time for window in windows], float)
    statistics = np.array([window.statistic for window in windows], float)
    indicated = np.array([window.indication for window in windows], bool)
    weather = indicated & np.array([window.change == "environment" for window in windows], bool)
    damaged = indicated & ~weather
    thresholds = np.array([window.threshold for window in windows], float)
    untested = times[np.isnan(statistics)]
    test = [
        Series("healthy", times[~indicated], statistics[~indicated], "dots"),
        Series("damage indicated", times[damaged], statistics[damaged], "flags", "evacuate"),
        Series(
            "indicated, but like weather", times[weather], statistics[weather], "flags", "watch"
        ),
        Series("threshold", times, thresholds, "dashed", "ink"),
        Series("not tested", untested, untested * np.nan, "rug", "fault"),
    ]
    yield view.chart("Damage test", Axis("χ²", logarithmic=True), test)

    modes = max((len(window.frequencies_hz) for window in windows), default=0)
    found = _by_mode([window.frequencies_hz for window in windows], modes)
    expected = _by_mode([window.reference_hz for window in windows], modes)
    if not np.any(np.isnan(expected) & ~np.isnan(found)):
        series = [
            Series(f"mode {mode + 1}", *view.record.broken(name, times, 100 * (own - 1)))
            for mode, own in enumerate(found / expected)
        ]
        yield view.chart("Modal frequencies against the reference", Axis("%", includes=[0]), series)
    else:  # older windows do not say what was expected of them
        for mode, hertz in enumerate(found[:_MOST_MODES_APART], start=1):
            series = [Series(f"mode {mode}", *view.record.broken(name, times, hertz))]
            yield view.chart(f"Frequency of mode {mode}", Axis("Hz"), series)


def _by_mode(rows: list[Sequence[float | None]], modes: int) -> np.ndarray:
    """[mode, window], with NaN for what is lacking."""
    padded = [[*row, *[None] * modes][:modes] for row in rows]
    return np.array(padded, float).reshape(len(rows), modes).T


def risk_chart(view: View, name: str, risks: Sequence[RiskEvent]) -> Chart:
    times = [risk.time for risk in risks]
    series = [
        Series("with monitoring", times, [risk.posterior for risk in risks]),
        Series("without", times, [risk.prior for risk in risks], "dashed", "ink"),
    ]
    rules = view.record.conditions(name, ProbabilityOfFailure)
    limits = [limit.mark(rule.above, f"{rule.above:g}") for limit, rule in rules]
    return view.chart("Probability of failure", Axis(logarithmic=True), series, limits)
