"""A chart as SVG that fits any width.

Text is placed in percent and the traces are stretched to the frame, so one drawing serves a phone,
a wall screen and paper, with letters and lines of one size.
"""

import html
from collections.abc import Iterator

from markupsafe import Markup

from daemon.charts.clipping import is_inside
from daemon.charts.layout import COLUMNS, Layout, colour_class, lay_out
from daemon.charts.model import Chart, Mark
from daemon.charts.paths import Size, paths, points
from daemon.charts.readout import readout
from daemon.charts.room import Room
from daemon.wording import printable

FRAME: Size = (2000, 1000)
_LETTER, _LETTER_IF_WIDE = 0.022, 0.009  # of the frame's width
_LETTERS_ACROSS = 36
_MARKS_THAT_LEAD = 2
_SWATCHES = {"band": "M1 2h22v8H1z", "dots": "M12 6h0", "flags": "M12 6h0"}
_SWATCHES |= dict.fromkeys(("bars", "rug", "bounds"), "M12 1v10")


def figure(chart: Chart, columns: int = COLUMNS, with_values: bool = False) -> Markup:
    """HTML, styled by chart.css. `with_values` adds what the page shows under the pointer."""
    layout = lay_out(chart, columns)
    longest = max((len(label) for _, label in layout.y.ticks), default=0)
    follows = with_values and chart.x.kind == "time"
    cursor = element("rect", class_="cursor", height="100%") if follows else ""
    return element(
        "figure",
        element("figcaption", element("b", chart.title), " ", element("span", chart.y.label)),
        element("svg", *frame(layout), cursor, class_="frame", role="img", aria_label=chart.title),
        element("p", across, class_="across") if (across := _across(layout)) else "",
        element("p", *legend, class_="legend") if (legend := list(_legend(layout))) else "",
        element("p", chart.note, class_="note") if chart.note else "",
        class_="chart" + " long-labels" * (longest > 6) + " profile" * chart.y.downwards,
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
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    inner = "".join(each if isinstance(each, Markup) else _escaped(each) for each in content)
    return Markup(f"<{tag}{pairs}>{inner}</{tag}>")


def _escaped(text: str) -> str:
    """XML has no way to write a control character."""
    return html.escape(text if text.isprintable() else printable(text))


def _percent(share: float) -> str:
    return f"{round(100 * share, 2) + 0:g}%"


def _text(words: str, x: float, y: float, anchor: str, **more: object) -> Markup:
    return element("text", words, x=_percent(x), y=_percent(1 - y), text_anchor=anchor, **more)


def _upright(x: float, style: str) -> Markup:
    return element("line", x1=_percent(x), x2=_percent(x), y2="100%", class_=style)


def _level(y: float, style: str) -> Markup:
    return element("line", y1=_percent(1 - y), y2=_percent(1 - y), x2="100%", class_=style)


def _grid(layout: Layout) -> Iterator[Markup]:
    has_heights = any(trace.series.style != "rug" for trace in layout.traces)
    for y, label in layout.y.ticks if has_heights else [(0.0, ""), (1.0, "")]:
        yield _level(y, "grid")
        yield _text(label, 0, y, "end", dx=-6, dy=4)
    ticks = layout.x.ticks
    crowded = len(ticks) * max((len(label) + 1 for _, label in ticks), default=0) > _LETTERS_ACROSS
    # Where every other label must go, a date among hours, or a year among months, stays.
    kinds = [":" in label or label.isalpha() for _, label in ticks]
    leading = kinds.index(False) if False in kinds else 0
    for index, (x, label) in enumerate(ticks):
        spare = "spare" if crowded and (index - leading) % 2 else None
        yield _upright(x, "grid")
        yield _text(label, x, 0, "middle", dy=16, class_=spare)


def _upright_marks(layout: Layout) -> Iterator[Markup]:
    """Earlier marks have the first claim to room for a label."""
    drawn, rooms = set(), {"narrow": Room(_LETTER), "wide": Room(_LETTER_IF_WIDE)}
    for mark in layout.chart.marks:
        if mark.x is None:
            continue
        x, colour = float(layout.x.share(mark.x)), colour_class(mark.colour)
        end = x if mark.until is None else float(layout.x.share(mark.until))
        if x > 1 or end < 0 or (place := (round(x, 3), round(end, 3), colour)) in drawn:
            continue
        drawn.add(place)
        if x >= 0:
            yield _upright(x, f"mark {colour}{' solid' * mark.solid}")
        x = max(x, 0)
        if (width := min(end, 1) - x) > 0.001:
            shade = {"x": _percent(x), "width": _percent(width), "height": "100%"}
            yield element("rect", class_=f"shade {colour}", **shade)
        # The first few matter most, and may also stand just inside the frame.
        rows = (1.0, 0.9) if len(drawn) <= _MARKS_THAT_LEAD else (1.0,)
        places = {width: room.claim(mark.label, x, *rows) for width, room in rooms.items()}
        for anchor, row in dict.fromkeys(filter(None, places.values())):
            only = [f"if-{width}" for width, own in places.items() if own == (anchor, row)]
            style = f"label {only[0]}" if len(only) == 1 else "label"
            yield _text(mark.label, x, 1, anchor, dy=-4 if row == 1 else 13, class_=style)


def _level_marks(layout: Layout) -> Iterator[Markup]:
    for mark, y, labelled in _levels(layout):
        if 0 <= y <= 1:
            yield _level(y, f"limit {colour_class(mark.colour)}")
        if labelled:
            yield _text(mark.label, 0.01, y, "start", dy=13 if y > 0.9 else -4, class_="label")


def _levels(layout: Layout) -> Iterator[tuple[Mark, float, bool]]:
    """Each with its height, and whether its label has room on the line."""
    room = Room(_LETTER)
    for mark, height in ((m, m.y) for m in layout.chart.marks if m.y is not None):
        y = float(layout.y.share(height))
        yield mark, y, 0 <= y <= 1 and room.claim_row(y - 0.11 if y > 0.9 else y)


def _point_labels(layout: Layout) -> Iterator[Markup]:
    room = Room(_LETTER * 0.7)
    for trace in (trace for trace in layout.traces if trace.series.labels):
        for run in trace.runs:
            for index, (x, y) in zip(run, points(trace.x, trace.y, run), strict=True):
                label = trace.series.labels[index]
                if is_inside((x, y)) and (place := room.claim(label, x, y)):
                    anchor = place[0]
                    shift = 5 if anchor == "start" else -5
                    yield _text(label, x, y, anchor, dx=shift, dy=-6, class_="label")


def _across(layout: Layout) -> str:
    """A time axis's ticks alone do not tell the year or the zone."""
    axis = layout.x.axis
    if axis.kind != "time" or axis.label:
        return axis.label
    ends = [axis.wording.time(each) for each in (layout.x.low, layout.x.high)]
    if not axis.wording.axis.unit and layout.x.high - layout.x.low >= 3600:
        ends = [each[:16] + each[19:] for each in ends]  # without the seconds
    (since, _, zone), (_, _, last_zone) = (each.rpartition(" ") for each in ends)
    return f"{since if zone == last_zone else ends[0]} to {ends[1]}"


def _legend(layout: Layout) -> Iterator[Markup]:
    named = [trace for trace in layout.traces if trace.series.name]
    for trace in named if sum(bool(each.name) for each in layout.chart.series) > 1 else ():
        style = "line" if trace.series.style == "marked" else trace.series.style
        yield _key(trace.series.name, style, trace.colour)
    for mark, y, labelled in _levels(layout) if layout.traces else ():
        if mark.label and not labelled:
            where = ", above the scale" if y > 1 else ", below the scale" * (y < 0)
            yield _key(mark.label + where, "limit", colour_class(mark.colour))


def _key(name: str, style: str, colour: str) -> Markup:
    swatch = element("path", class_=f"{style} {colour}", d=_SWATCHES.get(style, "M1 6h22"))
    return element("span", element("svg", swatch, viewBox="0 0 24 12", aria_hidden="true"), name)
