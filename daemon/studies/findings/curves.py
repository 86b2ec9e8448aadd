"""A study's estimates as the series of a chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daemon.charts.model import Axis, Chart, Colour, Mark, Series
from estimators.reliability import Estimate
from estimators.reliability.estimate import NEGLIGIBLE

_MOST_BOUNDS = 30  # on a curve, where more would merge into a bar


@dataclass(frozen=True)
class Curve:
    """An estimate is drawn with two standard errors each way, and a bound as a stroke down."""

    name: str
    x: Sequence[float]
    y: Sequence[float | Estimate]
    style: Literal["line", "marked", "dots", "area"] = "line"
    colour: Colour | None = None


def chart_of(
    title: str,
    across: str,
    up: str,
    curves: Sequence[Curve],
    marks: Sequence[Mark] = (),
    logarithmic: bool = False,
) -> Chart:
    # On a linear axis, so small a bound is as good as zero, and is part of the line.
    floor = 0.0 if logarithmic else NEGLIGIBLE
    series = [each for place, curve in enumerate(curves) for each in _series(curve, place, floor)]
    bounded = any(each.style == "bounds" for each in series)
    note = "A stroke down from a point marks an upper bound." * bounded
    heights = Axis(up, logarithmic=logarithmic, includes=[0])
    return Chart(title, Axis(across), heights, series, marks, note)


def _series(curve: Curve, place: int, floor: float) -> list[Series]:
    colour = place if curve.colour is None else curve.colour
    figures = (y if isinstance(y, Estimate) else Estimate(y) for y in curve.y)
    figures = (Estimate(each.value) if 0 < each.value <= floor else each for each in figures)
    points = sorted(zip(curve.x, figures, strict=True), key=lambda point: point[0])
    x = [at for at, _ in points]
    y = [math.nan if figure.is_bound else figure.value for _, figure in points]
    if curve.style == "area":
        area = Series(curve.name, x, [0.0] * len(x), "band", colour, upper=y)
        return [area, Series("", x, y, "line", colour)]
    series = [Series(curve.name, x, y, curve.style, colour)]
    errors = [2 * figure.standard_error for _, figure in points]
    if any(errors) and curve.style != "dots":
        low, high = ([v + side * e for v, e in zip(y, errors, strict=True)] for side in (-1, 1))
        series.append(Series("", x, low, "band", colour, upper=high))
    if bounds := [(at, figure.value) for at, figure in points if figure.is_bound]:
        at, values = zip(*bounds[:: 1 + len(points) // _MOST_BOUNDS], strict=True)
        name = curve.name if len(bounds) == len(points) else ""
        series.append(Series(name, at, values, "bounds", colour))
    return series
