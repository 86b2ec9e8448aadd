"""Plots of a rain gauge: what fell, and what its rules measure."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from daemon.charts.model import Axis, Chart, Series
from daemon.monitor.conditions.intensity_duration import IntensityDuration
from daemon.monitor.conditions.rain_total import RainTotal
from daemon.site.quantities import describe_duration
from daemon.web.plots import measures
from daemon.web.plots.parts import View
from daemon.web.plots.record import Course
from sensors.units import convert

_BARS = 400


def rain_charts(view: View, name: str, course: Course) -> Iterator[Chart]:
    """The first is of the rain itself."""
    record, sensor, times = view.record, view.record.scalar(name), course.times
    falls, own = measures.rainfall(course, sensor.reports == "counter"), sensor.unit or "mm"
    step = view.round_span(_BARS, float(np.median(np.diff(times))) if len(times) > 1 else 0.0)
    offset = datetime.fromtimestamp(view.span[0], record.wording.zone).utcoffset()
    local = offset.total_seconds() if offset else 0.0
    ends, bar_of = np.unique(np.ceil((times + local) / step), return_inverse=True)
    at = np.minimum(ends * step - local, times[-1] if len(times) else 0.0)
    bars = Series(name, at, np.round(np.bincount(bar_of, falls), 9), "bars", 4)
    # A line along the foot tells dry weather from a gauge that was not heard.
    heard = Series("", *record.broken(name, times, np.zeros(len(times))), colour=4)
    up = Axis(f"{own} in {describe_duration(step)}", includes=[0, convert(1, "mm", own) or 0])
    yield view.chart(f"Rain at {name}", up, [bars, heard])

    if rules := record.conditions(name, RainTotal):
        unit = rules[0][1].above.unit
        in_unit = falls * (convert(1.0, own, unit) or 1.0)
        series = [
            Series(
                f"in {describe_duration(over)}",
                *record.broken(name, times, measures.totals(times, in_unit, over)),
            )
            for over in sorted({rule.over for _, rule in rules})
        ]
        limits = [
            limit.mark(r.above.in_unit(unit) or 0.0, f"{r.above} in {describe_duration(r.over)}")
            for limit, r in rules
        ]
        title = f"Rain {series[0].name}" if len(series) == 1 else "Rain totals"
        yield view.chart(f"{title} at {name}", Axis(unit, includes=[0]), series, limits)

    for limit, rule in record.conditions(name, IntensityDuration):
        shares = measures.shares_of_curve(times, falls * (convert(1, own, "mm") or 1), rule.curve)
        yield view.chart(
            f"Rain at {name} against the curve",
            Axis("%", includes=[0, 100]),
            [Series(name, *record.broken(name, times, shares))],
            [limit.mark(100, "the curve")],
        )
