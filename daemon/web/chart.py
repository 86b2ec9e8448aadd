"""A plot over time, laid out as geometry for the template to draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from daemon.charts.axis import Axis
from daemon.wording import Wording
from sensors.times import SECONDS_IN

WIDTH, HEIGHT = 480, 250
LEFT, RIGHT, TOP, BOTTOM = 62, 468, 20, 224
_MOST_TIME_TICKS = 5
_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_TIME_STEPS = (
    *(1, 2, 5, 15, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 30, 91, 182, 365, 730, 1826, 3652, 36525)),
)

Point = tuple[float, float]
Style = Literal["measured", "fitted", "limit", "dots", "flagged", "band"]


@dataclass(frozen=True)
class Series:
    name: str
    style: Style
    runs: Sequence[Sequence[Point]]
    """Separate strokes; for a band, closed outlines."""


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    span: tuple[float, float]
    series: Sequence[Series]
    marks: dict[str, float] = field(default_factory=dict)
    """Labelled moments."""
    logarithmic: bool = False
    from_zero: bool = False
    empty: str = "No data in this period"


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: list[tuple[Series, str]]
    marks: list[tuple[float, str]]


def draw(chart: Chart, wording: Wording) -> Drawing:
    since, until = chart.span
    x = Axis(since, max(until, since + 1e-3), 1, LEFT, RIGHT)
    shown = [series for series in chart.series if any(series.runs)]
    scaling = [series for series in shown if series.style not in ("band", "fitted")]
    heights = [y for series in scaling for run in series.runs for _, y in run]
    if chart.logarithmic:
        y = Axis.of_decades(heights, BOTTOM, TOP)
    else:
        y = Axis.linear(heights + [0.0] * chart.from_zero, BOTTOM, TOP)
    paths = [
        (series, "".join(_path(run, series.style, x, y) for run in series.runs)) for series in shown
    ]
    marks = [(x.pixel(at), label) for label, at in chart.marks.items() if since <= at <= until]
    ticks = [(x.pixel(at), label) for at, label in _time_ticks(x.low, x.high, wording)]
    return Drawing(chart, ticks, y.ticks if paths else [], paths, marks)


def _path(run: Sequence[Point], style: Style, x: Axis, y: Axis) -> str:
    if style == "fitted":  # it heads for infinity, and would crawl along the top edge
        run = [(at, value) for at, value in run if TOP < y.pixel(value) < BOTTOM or not value]
    places = [f"{x.pixel(at)},{y.pixel(value)}" for at, value in run]
    if style in ("dots", "flagged") or len(places) == 1:
        return "".join(f"M{place}h0" for place in places)  # round caps make these dots
    return f"M{'L'.join(places)}{'Z' * (style == 'band')}" if places else ""


def _time_ticks(since: float, until: float, wording: Wording) -> list[tuple[float, str]]:
    if unit := wording.axis.unit:
        scale = SECONDS_IN[unit]
        step = 2 * Axis.linear([since / scale, until / scale], 0, 1).step
        counts = range(math.ceil(since / scale / step), math.floor(until / scale / step) + 1)
        return [(count * step * scale, f"{count * step:g} {unit}") for count in counts]
    step = next((s for s in _TIME_STEPS if s * _MOST_TIME_TICKS >= until - since), until - since)
    offset = datetime.fromtimestamp(since, wording.zone).utcoffset()
    local = offset.total_seconds() if offset else 0.0
    counts = range(math.ceil((since + local) / step), math.floor((until + local) / step) + 1)
    return [(at := count * step - local, _label(at, step, wording)) for count in counts]


def _label(at: float, step: float, wording: Wording) -> str:
    moment = datetime.fromtimestamp(at, wording.zone)
    if step >= 30 * _DAY:
        return f"{moment:%b %Y}"
    if step >= _DAY or (moment.hour, moment.minute, moment.second) == (0, 0, 0):
        return f"{moment.day} {moment:%b}"
    return f"{moment:%H:%M:%S}" if step < _MINUTE else f"{moment:%H:%M}"
