"""A chart with its axes fitted, and its series thinned to what can be seen."""

from dataclasses import dataclass

import numpy as np

from daemon.charts import thinning
from daemon.charts.model import Chart, Colour, Series
from daemon.charts.scale import Floats, Scale, fit

COLUMNS = 400
_PALETTE = 8
_SCATTERED = ("dots", "flags", "bounds", "rug")


@dataclass(frozen=True)
class Trace:
    """`x`, `y` and `upper` are shares of the frame; `runs` says which of the points to draw."""

    series: Series
    colour: str
    x: Floats
    y: Floats
    upper: Floats
    runs: list[thinning.Indexes]


@dataclass(frozen=True)
class Layout:
    chart: Chart
    x: Scale
    y: Scale
    traces: list[Trace]


def lay_out(chart: Chart, columns: int = COLUMNS) -> Layout:
    scaling = [series for series in chart.series if series.scales]
    marks = [mark for mark in chart.marks if mark.scales]
    across = [np.asarray(series.x, float) for series in scaling]
    x = fit(chart.x, np.concatenate([*across, [m.x for m in marks if m.x is not None]]))
    heights = [np.array([mark.y for mark in marks if mark.y is not None], float)]
    for series, at in zip(scaling, across, strict=True):
        in_view = (at >= x.low) & (at <= x.high)
        if (
            series.style == "line" and in_view.sum() < 2 and _reaches(at, x)
        ):  # zoomed in between two points
            in_view[max(at.searchsorted(x.low) - 1, 0) : at.searchsorted(x.high) + 1] = True
        if series.style != "rug":
            heights += [np.asarray(h, float)[in_view] for h in (series.y, series.upper) if len(h)]
    y = fit(chart.y, np.concatenate(heights))
    traces, taken = [], 0
    for series in chart.series:
        colour = taken if series.colour is None else series.colour
        taken += series.colour is None
        if (trace := _trace(series, colour_class(colour), x, y, columns)).runs:
            traces.append(trace)
    return Layout(chart, x, y, traces)


def _reaches(at: Floats, x: Scale) -> bool:
    return bool(len(at) and at[0] <= x.high and at[-1] >= x.low)


def colour_class(colour: Colour) -> str:
    return f"pen-{colour % _PALETTE if isinstance(colour, int) else colour}"


def _trace(series: Series, colour: str, x: Scale, y: Scale, columns: int) -> Trace:
    across, upper = x.share(series.x), y.share(series.upper)
    up = np.zeros_like(across) if series.style == "rug" else y.share(series.y)
    if series.style in _SCATTERED:
        in_view = np.where((across >= 0) & (across <= 1), up, np.nan)
        runs = [kept] if len(kept := thinning.scatter(across, in_view, columns)) else []
    else:
        runs = thinning.runs(across, [up, upper] if len(upper) else [up], columns)
        runs = [run for run in runs if across[run].max() >= 0 and across[run].min() <= 1]
    return Trace(series, colour, across, up, upper, runs)
