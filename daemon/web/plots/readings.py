"""Plots of a scalar sensor's readings, and of what its rules measure, in the rules' units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from daemon.charts.model import Axis, Chart, Mark, Series
from daemon.charts.thinning import Floats
from daemon.monitor.conditions.acceleration import Acceleration
from daemon.monitor.conditions.displacement import Displacement
from daemon.monitor.conditions.value import Value
from daemon.monitor.conditions.velocity import Velocity
from daemon.site.quantities import Quantity, describe_duration
from daemon.web.plots import measures
from daemon.web.plots.limits import Limit
from daemon.web.plots.parts import View
from daemon.web.plots.record import Course, Record
from daemon.wording import fitting_period
from sensors.units import convert, find_unit

_READINGS_A_SPEED = 2


def title_of(record: Record, name: str) -> str:
    sensor = record.scalar(name)
    if sensor.moves:
        return {"displacement": "Movement", "crack": "Crack opening"}.get(
            sensor.kind, sensor.kind.capitalize()
        )
    if is_pressure(sensor.unit) and sensor.kind == "other":
        return "Pressure"
    return "Readings" if sensor.kind == "other" else sensor.kind.capitalize()


def is_pressure(unit: str | None) -> bool:
    return bool(unit and find_unit(unit) and convert(1.0, unit, "kPa") is not None)


def readings_chart(
    view: View,
    courses: Mapping[str, Course],
    more: Sequence[Series] = (),
    left_out: Sequence[float] = (),
) -> Chart:
    """Of sensors that have one unit. Several that move are each counted from the period's start."""
    record, first = view.record, next(iter(courses))
    rules = [each for name in courses for each in record.conditions(name, Value)]
    own = record.scalar(first).unit or ""
    compared = len(courses) > 1 and record.moves(first)
    unit = rules[0][1].limit.unit if rules and not compared else own
    more = [replace(each, y=_converted(np.asarray(each.y), own, unit)) for each in more]
    series, rejected = [], [np.array(left_out, float)]
    for name, course in courses.items():
        values = _converted(course.values, own, unit)
        if compared and len(start := _start(view, name, course)):
            moved = course.positions - start[0]
            values = moved[:, 0] if moved.shape[1] == 1 else measures.directed(moved, None)
        series.append(Series(name, *record.broken(name, course.times, values)))
        rejected += [course.rejected, np.array(record.store.history.reject_times(name, view.span))]
    if len(times := np.sort(np.concatenate(rejected))):
        series.append(Series("rejected or left out", times, times * np.nan, "rug", "fault"))
    limits = [
        limit.mark(
            convert(value.limit.amount, value.limit.unit, unit) or 0.0,
            f"{'below ' * (value.above is None)}{value.limit}",
        )
        for limit, value in ([] if compared else rules)
    ]
    title = title_of(record, first) + " in this period" * compared
    if len(courses) == 1 and not record.moves(first):
        title += f" at {first}"
    return view.chart(title, Axis(unit), [*series, *more], limits)


def _start(view: View, name: str, course: Course) -> Floats:
    return course.start(view.span[0], view.record.scalar(name).silent_after).positions


def _converted(values: Floats, source: str, target: str) -> Floats:
    zero, one = convert(0.0, source, target), convert(1.0, source, target)
    return values if zero is None or one is None else zero + (one - zero) * values


def axes_chart(view: View, name: str, course: Course) -> Iterator[Chart]:
    record, start = view.record, _start(view, name, course)
    if len(start) and course.positions.shape[1] > 1:
        labels = record.scalar(name).components or record.axes(name)
        changes = zip(labels, (course.positions - start[0]).T, strict=True)
        series = [Series(axis, *record.broken(name, course.times, v)) for axis, v in changes]
        yield view.chart(
            "Along each axis, in this period", Axis(record.scalar(name).unit or ""), series
        )


def displacement_charts(view: View, courses: Mapping[str, Course]) -> Iterator[Chart]:
    record = view.record
    lines: dict[tuple[str, str, str], dict[str, Series]] = {}
    limits: dict[tuple[str, str, str], list[Mark]] = {}
    for place, (name, course) in enumerate(courses.items()):
        for limit, rule in record.conditions(name, Displacement):
            if (origin := record.first_after(name, rule.since, view.span[1])) is None:
                continue
            began = float(origin.times[0])
            is_late = began - rule.since > record.scalar(name).silent_after
            lost = is_late and record.store.history.is_pruned()
            since = record.wording.time(began if is_late else rule.since)
            note = "The rules count from an older reading, which has been pruned." * lost
            key = (f"Displacement since {since}{_way(rule.direction)}", rule.above.unit, note)
            mark = limit.mark(rule.above.amount, str(rule.above))
            limits.setdefault(key, []).extend([] if lost else [mark])
            after = course.within((began, np.inf))
            moved = measures.displacements(origin, after, rule.direction)
            line = record.broken(name, after.times, moved * factor(rule.above, record, name))
            lines.setdefault(key, {})[name] = Series(name, *line, colour=place)
    for (title, unit, note), each in lines.items():
        named = title + f" at {next(iter(each))}" * (len(each) == 1 < len(courses))
        up = Axis(unit, includes=[0])
        yield view.chart(named, up, list(each.values()), limits[title, unit, note], note)


def velocity_charts(view: View, courses: Mapping[str, Course]) -> Iterator[Chart]:
    """One for each way in which rules measure it, so that a limit is that of every line under it.

    A sensor without such a rule gets a span that suits the period.
    """
    record = view.record
    lines: dict[tuple[str, str], dict[str, Series]] = {}
    limits: dict[tuple[str, str], list[Mark]] = {}
    for place, (name, course) in enumerate(courses.items()):
        rules = record.conditions(name, Velocity)
        for limit, rule in rules:
            robust = rule.fit == "robust"
            how = f"{describe_duration(rule.over)}{_way(rule.direction)}{', robust' * robust}"
            key = (how, rule.above.written_unit)
            limits.setdefault(key, []).append(limit.mark(rule.above.amount, str(rule.above)))
            if name not in lines.setdefault(key, {}):
                times, speeds = measures.velocities(course, rule.over, rule.direction, robust)
                line = record.broken(name, times, speeds * factor(rule.above, record, name))
                lines[key][name] = Series(name, *line, colour=place)
        if not rules and record.moves(name):
            key, series = _plain_velocity(view, name, course, place)
            lines.setdefault(key, {})[name] = series
    for (how, unit), each in lines.items():
        title = f"Velocity over {how}" + f" at {next(iter(each))}" * (len(each) == 1 < len(courses))
        up = Axis(unit, includes=[0])
        yield view.chart(title, up, list(each.values()), limits.get((how, unit), ()))


def _plain_velocity(
    view: View, name: str, course: Course, place: int
) -> tuple[tuple[str, str], Series]:
    record, wording = view.record, view.record.wording
    usual = float(np.median(np.diff(course.times))) if len(course.times) > 1 else 0.0
    over = view.round_span(100, _READINGS_A_SPEED * usual)
    period, seconds = fitting_period(view.span[1] - view.span[0], wording.axis)
    signed: measures.Direction = "increasing" if course.positions.shape[1] == 1 else None
    times, speeds = measures.velocities(course, over, signed)
    series = Series(name, *record.broken(name, times, speeds * seconds), colour=place)
    return (wording.duration(over), f"{record.scalar(name).unit or 'units'}/{period}"), series


def acceleration_charts(view: View, name: str, course: Course) -> Iterator[Chart]:
    record, groups = view.record, dict[tuple[object, ...], list[tuple[Limit, Acceleration]]]()
    for limit, rule in record.conditions(name, Acceleration):
        key = (rule.over, rule.direction, rule.above.written_unit)
        groups.setdefault(key, []).append((limit, rule))
    for rules in groups.values():
        rule = rules[0][1]
        times, gains = measures.accelerations(course, rule.over, rule.direction)
        series = Series(name, *record.broken(name, times, gains * factor(rule.above, record, name)))
        yield view.chart(
            f"Acceleration over {describe_duration(rule.over)}{_way(rule.direction)}",
            Axis(rule.above.written_unit, includes=[0]),
            [series],
            [limit.mark(each.above.amount, str(each.above)) for limit, each in rules],
        )


def factor(limit: Quantity, record: Record, name: str) -> float:
    """From the sensor's unit, and seconds, to the limit's."""
    return limit.amount / (limit.in_unit(record.scalar(name).unit or "") or limit.amount)


def _way(direction: measures.Direction) -> str:
    return f", {direction}" if direction else ""
