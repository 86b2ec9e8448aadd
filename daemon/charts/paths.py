"""A trace as the data of SVG paths, in whole units of a frame."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from daemon.charts.clipping import Point, clip_line, clip_outline, is_inside
from daemon.charts.layout import Trace
from daemon.charts.scale import Floats
from daemon.charts.thinning import Indexes

Size = tuple[int, int]

_RUG = 0.05  # of the height


def paths(trace: Trace, zero: float, size: Size) -> list[tuple[str, str]]:
    """Each with its class. `zero` is the share of the height from which bars rise."""
    style, runs = trace.series.style, [points(trace.x, trace.y, run) for run in trace.runs]
    every = [point for run in runs for point in run]
    dots = [[point] for point in every if is_inside(point)]
    match style:
        case "dots" | "flags":
            return [(style, _path(dots, size))]
        case "bounds":
            return [(style, _path(([p, (p[0], max(p[1] - _RUG, 0))] for (p,) in dots), size))]
        case "rug":
            return [(style, _path(([(x, 0), (x, _RUG)] for x, _ in every), size))]
        case "bars":
            bars = (bar for x, y in every if y != zero for bar in clip_line([(x, zero), (x, y)]))
            return [(style, _path(bars, size))]
        case "band":
            tops = (points(trace.x, trace.upper, run[::-1]) for run in trace.runs)
            outlines = (clip_outline(low + top) for low, top in zip(runs, tops, strict=True))
            return [(style, _path(outlines, size))]
    line = _path((part for run in runs for part in clip_line(run)), size)
    if style == "marked":
        return [("line", line), ("dots", _path(dots, size))]
    # A run too short to see as a line must still be seen.
    brief = [run[:1] for run in runs if _is_brief(run) and is_inside(run[0])]
    return [(style, line), *([("dots", _path(brief, size))] if brief else [])]


def points(x: Floats, y: Floats, chosen: Indexes) -> list[Point]:
    return list(zip(x[chosen].tolist(), y[chosen].tolist(), strict=True))


def _is_brief(run: Sequence[Point]) -> bool:
    return all(abs(x - run[0][0]) < 0.003 and abs(y - run[0][1]) < 0.01 for x, y in run)


def _path(runs: Iterable[Sequence[Point]], size: Size) -> str:
    parts = []
    for run in runs:
        places = [(round(x * size[0]), round((1 - y) * size[1])) for x, y in run]
        steps = [f"{x - a} {y - b}" for (a, b), (x, y) in pairwise(places) if (a, b) != (x, y)]
        # Round caps turn a step of no length into a dot.
        parts.append(f"M{places[0][0]} {places[0][1]}{'l' + ' '.join(steps) if steps else 'h0'}")
    return "".join(parts).replace(" -", "-")
