"""Charts of a study, laid out as plain geometry for the report's template to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from daemon.charts.axis import Axis
from estimators.reliability import Estimate

WIDTH, HEIGHT = 520, 320
LEFT, RIGHT, TOP, BOTTOM = 84, 504, 16, 272
_MOST_DECADES = 10
_COLOURS = 6


@dataclass(frozen=True)
class Series:
    """An estimate is drawn with two standard errors each way, and a bound as an arrow down."""

    name: str
    x: Sequence[float]
    y: Sequence[float | Estimate]
    style: Literal["line", "marked", "dots", "area"] = "line"

    @property
    def points(self) -> list[tuple[float, Estimate]]:
        figures = (y if isinstance(y, Estimate) else Estimate(y) for y in self.y)
        return sorted(zip(self.x, figures, strict=True), key=lambda point: point[0])


@dataclass(frozen=True)
class Mark:
    """A line right across the chart, at `x` or at `y`."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    logarithmic: bool = False


@dataclass(frozen=True)
class Trace:
    """A series in pixels. `line` and `fill` are SVG paths."""

    name: str
    colour: int
    line: str
    fill: str
    dots: list[tuple[float, float, str]]
    bounds: list[tuple[float, float, str]]


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    x: Axis
    y: Axis
    traces: list[Trace]


def draw(chart: Chart) -> Drawing:
    points = [point for series in chart.series for point in series.points]
    heights = [y.value for _, y in points] + [mark.y for mark in chart.marks if mark.y is not None]
    x = Axis.linear([x for x, _ in points], LEFT, RIGHT)
    if chart.logarithmic:
        y = Axis.of_decades(heights, BOTTOM, TOP)
    else:
        y = Axis.linear(
            [0, *heights, *(y.value + 2 * y.standard_error for _, y in points)], BOTTOM, TOP
        )
    traces = [_trace(series, at % _COLOURS, x, y) for at, series in enumerate(chart.series)]
    return Drawing(chart, x, y, traces)


def _trace(series: Series, colour: int, x: Axis, y: Axis) -> Trace:
    def path(points: Sequence[tuple[float, float]]) -> str:
        return "M" + "L".join(f"{x.pixel(across)},{y.pixel(up)}" for across, up in points)

    def is_loose(point: tuple[float, Estimate]) -> bool:
        """A bound that lies on the foot of the chart might as well be drawn as part of the line."""
        return point[1].is_bound and y.pixel(point[1].value) < y.start

    line = fill = ""
    for is_bound, group in groupby(series.points, key=is_loose):
        if is_bound or series.style == "dots":
            continue
        run = list(group)
        line += path([(at, figure.value) for at, figure in run])
        if series.style == "area":
            upper, lower = [(at, f.value) for at, f in run], [(at, 0.0) for at, _ in run]
        else:
            upper = [(at, f.value + 2 * f.standard_error) for at, f in run]
            lower = [(at, f.value - 2 * f.standard_error) for at, f in run]
        fill += f"{path(upper + lower[::-1])}Z" if upper != lower else ""

    def spots(points: Sequence[tuple[float, Estimate]]) -> list[tuple[float, float, str]]:
        return [(x.pixel(at), y.pixel(f.value), f"{at:g}: {f}") for at, f in points]

    bounds = [point for point in series.points if is_loose(point)]
    dots = [point for point in series.points if not is_loose(point)]
    marked = series.style in ("marked", "dots")
    # A curve's bounds are thinned, or their arrows would merge into a bar.
    shown = bounds if marked else bounds[:: 1 + len(series.x) // 30]
    return Trace(series.name, colour, line, fill, spots(dots) if marked else [], spots(shown))
