"""Lines and outlines cut at the edges of the frame, which runs from 0 to 1 both ways."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

Point = tuple[float, float]

_SLACK = 1e-6


def is_inside(point: Point) -> bool:
    return -_SLACK <= point[0] <= 1 + _SLACK and -_SLACK <= point[1] <= 1 + _SLACK


def clip_line(points: Sequence[Point]) -> list[list[Point]]:
    """Its stretches within the frame, each with the slope that it had."""
    return [list(run) for inside, run in groupby(_with_crossings(points), is_inside) if inside]


def clip_outline(points: Sequence[Point]) -> list[Point]:
    crossed = _with_crossings([*points, points[0]])
    return [(min(max(x, 0.0), 1.0), min(max(y, 0.0), 1.0)) for x, y in crossed]


def _with_crossings(points: Sequence[Point]) -> Iterator[Point]:
    yield from points[:1]
    for start, end in pairwise(points):
        if not (is_inside(start) and is_inside(end)):
            shares = (
                (edge - a) / (b - a)
                for a, b in zip(start, end, strict=True)
                for edge in (0, 1)
                if min(a, b) < edge < max(a, b)
            )
            for share in sorted(shares):
                yield start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
        yield end
