"""A chart as SVG that fits any width.

Text is placed in percent and the traces are stretched to the frame, so one drawing serves a phone,
a wall screen and paper, with letters and lines of one size.
"""

from collections.abc import Iterator

from markupsafe import Markup

from daemon.charts.clipping import is_inside
from daemon.charts.layout import COLUMNS, Layout, colour_class, lay_out
from daemon.charts.model import Chart, Mark
from daemon.charts.paths import Size, paths, points
from daemon.charts.readout import readout
from daemon.wording import printable

FRAME: Size = (2000, 1000)
_LETTER = 0.014  # of the frame's width, where that is narrow
_LINE_HEIGHT = 0.085  # of its height
_FEW_TICKS = 5
_SWATCHES = {"band": "M1 2h22v8H1z", "dots": "M12 6h0", "flags": "M12 6h0"}
_SWATCHES |= dict.fromkeys(("bars", "rug", "bounds"), "M12 1v10")


def figure(chart: Chart, columns: int = COLUMNS, with_values: bool = False) -> Markup:
    """HTML, styled by chart.css. `with_values` adds what the page shows under the pointer."""
    layout = lay_out(chart, columns)
    longest = max((len(label) for _, label in layout.y.ticks), default=0)
    return element(
        "figure",
        element("figcaption", element("b", chart.title), " ", element("span", chart.y.label)),
        element("svg", *frame(layout), class_="frame", role="img", aria_label=chart.title),
        element("p", across, class_="across") if (across := _across(layout)) else "",
        element("p", *legend, class_="legend") if (legend := list(_legend(layout))) else "",
        element("p", chart.note, class_="note") if chart.note else "",
        class_="chart" + " long-labels" * (longest > 7),
        data_values=readout(layout) if with_values else None,
    )


def frame(layout: Layout, size: Size = FRAME) -> Iterator[Markup]:
    """The contents of an <svg> that is the plotting area. Labels lie outside it."""
    zero = float(layout.y.share(0.0))
    traces = [
        element("path", class_=f"{style} {trace.colour}", d=data)
        for trace in sorted(layout.traces, key=lambda trace: trace.series.style != "band")
        for style, data in paths(trace, zero, size)
        if data
    ]
    yield from _grid(layout)
    yield from _upright_marks(layout)
    box = f"0 0 {size[0]} {size[1]}"
    yield element("svg", *traces, class_="traces", viewBox=box, preserveAspectRatio="none")
    if layout.traces:
        yield from _level_marks(layout)
        yield from _point_labels(layout)
    else:
        yield _text(layout.chart.empty, 0.5, 0.5, "middle")


def element(tag: str, *content: str, **attributes: object) -> Markup:
    """All that is not Markup is escaped. `class_` is written class, and `data_x` data-x."""
    pairs = Markup().join(
        Markup(' {}="{}"').format(name.rstrip("_").replace("_", "-"), printable(str(value)))
        for name, value in attributes.items()
        if value is not None
    )
    # XML has no way to write a control character.
    inner = Markup().join(each if isinstance(each, Markup) else printable(each) for each in content)
    return Markup("<{0}{1}>{2}</{0}>").format(tag, pairs, inner)


def _percent(share: float) -> str:
    return f"{round(100 * share, 2) + 0:g}%"


def _text(words: str, x: float, y: float, anchor: str, **more: object) -> Markup:
    return element("text", words, x=_percent(x), y=_percent(1 - y), text_anchor=anchor, **more)


def _upright(x: float, style: str) -> Markup:
    return element("line", x1=_percent(x), x2=_percent(x), y2="100%", class_=style)


def _level(y: float, style: str) -> Markup:
    return element("line", y1=_percent(1 - y), y2=_percent(1 - y), x2="100%", class_=style)


def _grid(layout: Layout) -> Iterator[Markup]:
    for y, label in layout.y.ticks if layout.traces else [(0.0, ""), (1.0, "")]:
        yield _level(y, "grid")
        yield _text(label, 0, y, "end", dx=-6, dy=4)
    ticks = layout.x.ticks
    crowded = len(ticks) > _FEW_TICKS or sum(len(label) for _, label in ticks) > 36
    # Where every other label must go, a date among hours, or a year among months, stays.
    kinds = [":" in label or label.isalpha() for _, label in ticks]
    leading = kinds.index(False) if False in kinds else 0
    for index, (x, label) in enumerate(ticks):
        spare = "spare" if crowded and (index - leading) % 2 else None
        yield _upright(x, "grid")
        yield _text(label, x, 0, "end" if x > 0.98 else "middle", dy=16, class_=spare)


def _upright_marks(layout: Layout) -> Iterator[Markup]:
    """Earlier marks have the first claim to room for a label."""
    taken: list[tuple[float, float]] = []
    drawn = set()
    for mark in layout.chart.marks:
        if mark.x is None:
            continue
        x, colour = float(layout.x.share(mark.x)), colour_class(mark.colour)
        end = x if mark.until is None else float(layout.x.share(mark.until))
        if x > 1 or end < 0 or (place := (round(x, 3), round(end, 3), colour)) in drawn:
            continue
        drawn.add(place)
        if x >= 0:
            yield _upright(x, f"mark {colour}")
        x = max(x, 0)
        if (width := min(end, 1) - x) > 0.001:
            shade = {"x": _percent(x), "width": _percent(width), "height": "100%"}
            yield element("rect", class_=f"shade {colour}", **shade)
        room = _LETTER * (len(mark.label) + 1)
        left, anchor = (x, "start") if x + room <= 1 else (x - room, "end")
        if mark.label and not any(left < b and a < left + room for a, b in taken):
            taken.append((left, left + room))
            yield _text(mark.label, x, 1, anchor, dy=-4, class_="label")


def _level_marks(layout: Layout) -> Iterator[Markup]:
    taken: list[tuple[float, str]] = []
    for mark, y in _levels(layout):
        if 0 <= y <= 1:
            yield _level(y, f"limit {colour_class(mark.colour)}")
            near = {side for other, side in taken if abs(other - y) < _LINE_HEIGHT}
            if side := next((each for each in ("start", "middle", "end") if each not in near), ""):
                taken.append((y, side))
                x = {"start": 0.01, "middle": 0.5, "end": 0.99}[side]
                yield _text(mark.label, x, y, side, dy=13 if y > 0.92 else -4, class_="label")


def _levels(layout: Layout) -> list[tuple[Mark, float]]:
    return [(m, float(layout.y.share(m.y))) for m in layout.chart.marks if m.y is not None]


def _point_labels(layout: Layout) -> Iterator[Markup]:
    taken: list[tuple[float, float, float]] = []
    for trace in (trace for trace in layout.traces if trace.series.labels):
        for run in trace.runs:
            for index, (x, y) in zip(run, points(trace.x, trace.y, run), strict=True):
                label = trace.series.labels[index]
                room = _LETTER * len(label)
                left, anchor = (x, "start") if x + room <= 1 else (x - room, "end")
                near = ((a, b) for a, b, other in taken if abs(other - y) < _LINE_HEIGHT)
                hidden = any(left < b and a < left + room for a, b in near)
                if label and is_inside((x, y)) and not hidden:
                    taken.append((left, left + room, y))
                    shift = 5 if anchor == "start" else -5
                    yield _text(label, x, y, anchor, dx=shift, dy=-6, class_="label")


def _across(layout: Layout) -> str:
    """A time axis's ticks alone do not tell the year or the zone."""
    axis = layout.x.axis
    if axis.kind != "time" or axis.label:
        return axis.label
    return f"{axis.wording.time(layout.x.low)} to {axis.wording.time(layout.x.high)}"


def _legend(layout: Layout) -> Iterator[Markup]:
    named = [trace for trace in layout.traces if trace.series.name]
    for trace in named if len(layout.chart.series) > 1 else ():
        style = "line" if trace.series.style == "marked" else trace.series.style
        yield _key(trace.series.name, style, trace.colour)
    for mark, y in _levels(layout) if layout.traces else ():
        if mark.label and not 0 <= y <= 1:
            where = f"{mark.label}, {'above' if y > 1 else 'below'} the scale"
            yield _key(where, "limit", colour_class(mark.colour))


def _key(name: str, style: str, colour: str) -> Markup:
    swatch = element("path", class_=f"{style} {colour}", d=_SWATCHES.get(style, "M1 6h22"))
    return element("span", element("svg", swatch, viewBox="0 0 24 12", aria_hidden="true"), name)
