"""What the rules measure, worked out again from a course for every reading at once."""

from typing import Literal

import numpy as np

from daemon.charts.thinning import Floats, Indexes, extremes
from daemon.monitor.conditions.fits import parabola, robust_slopes
from daemon.web.plots.record import Course

Direction = Literal["increasing", "decreasing"] | None

_FITS, _POINTS_A_FIT = 300, 40
_LONGEST_DROPOUT, _RESET_BELOW, _JITTER = 3, 0.5, 0.02  # as a rule on rain counts


def directed(movements: Floats, direction: Direction) -> Floats:
    """`movements` is [n, axis]. With a direction, there is one axis."""
    if direction is None:
        return np.asarray(np.linalg.norm(movements, axis=1))
    return movements[:, 0] * (1 if direction == "increasing" else -1)


def positions(course: Course, direction: Direction) -> Floats:
    return course.positions if direction is None else course.values[:, None]


def displacements(origin: Course, course: Course, direction: Direction) -> Floats:
    start, places = positions(origin, direction), positions(course, direction)
    if start.shape[1] != places.shape[1]:  # one of them was stored without its axes
        start, places = origin.values[:, None], course.values[:, None]
    return directed(places - start, direction)


def velocities(
    course: Course, over: float, direction: Direction = None, robust: bool = False
) -> tuple[Floats, Floats]:
    """Times, and units a second. A robust line is slow to fit, so not every reading gets one."""
    times, places = course.times, positions(course, direction)
    earlier = np.maximum(times.searchsorted(times - over, "right") - 1, 0)
    spans = times - times[earlier]
    speeds = directed(places - places[earlier], direction) / np.maximum(spans, over)
    # Part of a span proves only that the ground has moved so much.
    known = np.flatnonzero(spans >= over if len(times) and spans[-1] >= over else spans > 0)
    if not robust:
        return times[known], speeds[known]
    known = _worth_a_fit(times, speeds, known)
    slopes = np.array([robust_slopes(*_span(times, places, earlier[n], n)) for n in known.tolist()])
    shares = np.minimum(spans[known] / over, 1)
    return times[known], directed(slopes.reshape(len(known), places.shape[1]), direction) * shares


def accelerations(course: Course, over: float, direction: Direction) -> tuple[Floats, Floats]:
    times, places = course.times, positions(course, direction)
    index = np.arange(len(times))
    earlier = np.minimum(times.searchsorted(times - over, "right") - 1, index - 2)
    middle = (earlier + index) // 2
    bends = directed(places - 2 * places[middle] + places[np.maximum(earlier, 0)], direction)
    known, gains = _worth_a_fit(times, bends, np.flatnonzero(earlier >= 0)), []
    for last in known.tolist():
        seconds, points = _span(times, places, earlier[last], last)
        velocity, acceleration = parabola(seconds, points)
        now, before = directed(
            np.array([velocity, velocity + acceleration * seconds[0]]), direction
        )
        gains.append((now - max(before, 0.0)) / -seconds[0])
    return times[known], np.array(gains)


def _worth_a_fit(times: Floats, rough: Floats, among: Indexes) -> Indexes:
    if len(among) <= 2 * _FITS:
        return among
    columns = np.floor((times[among] - times[0]) / (times[-1] - times[0]) * _FITS)
    return among[extremes(columns, rough[among])]


def _span(times: Floats, places: Floats, first: int, last: int) -> tuple[Floats, Floats]:
    chosen = np.linspace(first, last, min(last - first + 1, _POINTS_A_FIT)).round().astype(int)
    return times[chosen] - times[last], places[chosen] - places[last]


def rainfall(course: Course, is_counter: bool) -> Floats:
    """The rain since the reading before. A counter may reset, waver, or drop out for a moment."""
    if not is_counter:
        return np.maximum(course.values, 0.0)
    counts, falls = course.values, np.zeros(len(course.values))
    level, skip_to = counts[0] if len(counts) else 0.0, 0
    for index in (np.flatnonzero(np.diff(counts)) + 1).tolist():
        count, following = counts[index], counts[index + 1 : index + 1 + _LONGEST_DROPOUT].tolist()
        if index < skip_to or level * (1 - _JITTER) <= count <= level:
            continue
        for ahead, later in enumerate(following, start=1):
            if level <= later and not any(
                level <= c <= later for c in counts[index : index + ahead]
            ):
                skip_to = index + ahead
                break
        else:
            has_reset = count < _RESET_BELOW * level
            falls[index], level = max(count - level, count if has_reset else 0.0), count
    return falls


def totals(times: Floats, falls: Floats, over: float) -> Floats:
    sums = np.append(0.0, np.cumsum(falls))
    return np.asarray(np.round(sums[1:] - sums[times.searchsorted(times - over, "right")], 9))


def shares_of_curve(times: Floats, falls_mm: Floats, curve: list[tuple[float, float]]) -> Floats:
    """In per cent, at the span where the rain comes nearest to the curve."""
    seconds, depths = np.log(curve).T
    spans = np.exp(np.union1d(np.linspace(seconds[0], seconds[-1], 60), seconds))
    if len(times) > 1:  # rain is only known over whole intervals
        usual = np.median(np.diff(times))
        spans = np.unique(np.clip(np.round(spans / usual) * usual, curve[0][0], curve[-1][0]))
    worst = np.zeros(len(times))
    for span in spans:
        limit = np.exp(np.interp(np.log(span), seconds, depths))
        worst = np.maximum(worst, 100 * totals(times, falls_mm, span) / limit)
    return worst
