"""What the page needs to show the values under the pointer, and to turn a drag into a period."""

from datetime import datetime, tzinfo
from itertools import pairwise

import msgspec
import numpy as np

from daemon.charts.layout import Layout, Trace

_WEEK_S = 7 * 86400


def readout(layout: Layout) -> str:
    """As JSON."""
    x, chart = layout.x, layout.chart
    timed = chart.x.kind == "time"
    marks = [
        (mark.x, mark.detail or mark.label)
        for mark in chart.marks
        if mark.x is not None and x.low <= mark.x <= x.high
    ]
    content = {
        "span": (x.low, x.high),
        "depths": (layout.y.low, layout.y.high) if chart.y.downwards else None,
        "zones": _zones(x.low, x.high, chart.x.wording.zone) if timed else None,
        "units": (chart.x.label, chart.y.label),
        "durations": chart.y.kind == "duration",
        "series": [_values(trace, timed) for trace in layout.traces if trace.series.name],
        "marks": marks,
    }
    return msgspec.json.encode(content, enc_hook=float).decode()


def _values(trace: Trace, timed: bool) -> dict[str, object]:
    series, kept = trace.series, np.concatenate(trace.runs)

    def shortened(numbers: object) -> list[float]:
        return [float(f"{each:.10g}") for each in np.asarray(numbers, float)[kept]]

    return {
        "name": series.name,
        "pen": trace.colour,
        "measured": series.scales and series.style != "rug",
        "x": np.round(np.asarray(series.x, float)[kept], 2).tolist()
        if timed
        else shortened(series.x),
        "y": None if series.style == "rug" else shortened(series.y),
        "upper": shortened(series.upper) if len(series.upper) else None,
    }


def _zones(since: float, until: float, zone: tzinfo) -> list[tuple[float, float, str]]:
    """From when each offset holds, with its name. The browser's own zone may be another."""

    def at(time: float) -> tuple[float, str]:
        moment = datetime.fromtimestamp(time, zone)
        offset = moment.utcoffset()
        return offset.total_seconds() if offset else 0.0, f"{moment:%Z}"

    zones = [(since, *at(since))]
    looks = np.linspace(since, until, min(2 + int((until - since) / _WEEK_S), 2000)).tolist()
    for before, after in pairwise(looks):
        if at(before) != at(after):
            while after - before > 0.01:
                middle = (before + after) / 2
                before, after = (middle, after) if at(middle) == at(before) else (before, middle)
            zones.append((round(after), *at(after)))
    return zones
