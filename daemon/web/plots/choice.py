"""Which charts to show for one sensor, and for several together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daemon.charts.model import Chart, Mark
from daemon.monitor.events import (
    SEVERITY,
    AlarmEvent,
    Event,
    ForecastEvent,
    OutlierEvent,
    RiskEvent,
    VibrationEvent,
)
from daemon.site.sensors import Accelerometer, Component, ScalarSensor
from daemon.store.history import Span
from daemon.web.movers import Mover
from daemon.web.plots import readings
from daemon.web.plots.chains import chains_of, profile_chart
from daemon.web.plots.forecasts import (
    Forecasts,
    fitted_curve,
    inverse_velocity_chart,
    time_left_chart,
)
from daemon.web.plots.marks import corrections, marks_on
from daemon.web.plots.parts import View
from daemon.web.plots.rain import rain_charts
from daemon.web.plots.record import Course, Record
from daemon.web.plots.structures import risk_chart, vibration_charts

_ROOM_FOR_THE_FUTURE = 0.3
_MOST_CAUSES, _MOST_LEADING = 4, 5


def sensor_charts(
    record: Record,
    name: str,
    span: Span,
    ahead: bool = False,
    failure: float | None = None,
    beside: Sequence[str] = (),
) -> list[Chart]:
    """`ahead` makes room for a forecast failure. `beside` are sensors to show on the same axis."""
    sensor, others = record.plan.sensors[name], list[Event]()

    def sifted() -> Iterator[ForecastEvent]:
        for event in record.store.history.events(name, span):
            if isinstance(event, ForecastEvent):
                yield event
            else:
                others.append(event)

    forecasts = Forecasts.of(sifted())
    marks = [*marks_on(record, [name], span), *corrections(others, record)]
    latest, room, coming = forecasts.latest, _ROOM_FOR_THE_FUTURE * (span[1] - span[0]), []
    if latest and latest.t_f is not None and latest.valid_until >= span[1]:
        coming += [min(latest.t_f + room / 4, span[1] + room)] * ahead
        marks.insert(1, Mark("forecast", x=latest.t_f, detail=record.wording.forecast(latest)))
    if failure is not None:
        coming += [failure + room / 10] * (0 <= failure - span[1] < room)
        marks.insert(0, Mark("failure", x=failure, solid=True))
    shown = (span[0], max([span[1], *coming]))
    view = View(record, shown, marks)
    if isinstance(sensor, Accelerometer):
        windows = [event for event in others if isinstance(event, VibrationEvent)]
        charts = list(vibration_charts(view, name, windows))
    else:
        left_out = [event.time for event in others if isinstance(event, OutlierEvent)]
        course = _courses(record, [name], span)[name]
        if shown != span:  # what came after the span must not show in the room for the future
            course = course.within((-math.inf, span[1]))
        charts = list(_scalar_charts(view, name, course, forecasts, left_out, failure))
    if sensor.study:
        charts.append(risk_chart(view, name, [e for e in others if isinstance(e, RiskEvent)]))
    charts += _together(view, _courses(record, beside, span), briefly=True)
    return charts + _profiles(record, [name], span)


def _scalar_charts(
    view: View,
    name: str,
    course: Course,
    forecasts: Forecasts,
    left_out: list[float],
    failure: float | None,
) -> Iterator[Chart]:
    sensor = view.record.scalar(name)
    if sensor.kind == "rain":
        yield from rain_charts(view, name, course)
        return
    fitted = fitted_curve(course, forecasts.latest, view.span[1])
    yield readings.readings_chart(view, {name: course}, fitted, left_out)
    yield from readings.axes_chart(view, name, course)
    yield from readings.displacement_charts(view, {name: course})
    yield from readings.velocity_charts(view, {name: course})
    yield from readings.acceleration_charts(view, name, course)
    if sensor.moves:
        yield inverse_velocity_chart(view, name, forecasts)
        yield time_left_chart(view, name, forecasts, failure)


def compared_charts(record: Record, names: Sequence[str], span: Span) -> list[Chart]:
    """Sensors of one kind and unit share a chart."""
    view = View(record, span, marks_on(record, names, span))
    scalars = [name for name in names if isinstance(record.plan.sensors[name], ScalarSensor)]
    charts = list(_together(view, _courses(record, scalars, span), briefly=False))
    for name in (name for name in names if name not in scalars):
        events = record.store.history.events(name, span)
        windows = [event for event in events if isinstance(event, VibrationEvent)]
        own = vibration_charts(view, name, windows)
        charts += [replace(chart, title=f"{chart.title} at {name}") for chart in own]
    return charts + _profiles(record, names, span)


def _together(view: View, courses: dict[str, Course], briefly: bool) -> Iterator[Chart]:
    record, groups = view.record, dict[tuple[str, str | None], dict[str, Course]]()
    for name, course in courses.items():
        sensor = record.scalar(name)
        groups.setdefault((sensor.kind, sensor.unit), {})[name] = course
    for (kind, _), group in groups.items():
        if kind == "rain":
            for name, course in group.items():
                yield from list(rain_charts(view, name, course))[: 1 if briefly else None]
            continue
        charts = [readings.readings_chart(view, group)]
        if not briefly:
            charts += readings.displacement_charts(view, group)
            charts += readings.velocity_charts(view, group)
        alone = next(iter(group)) if len(group) == 1 else None
        for chart in charts:
            named = alone is None or chart.title.endswith(f" at {alone}")
            yield chart if named else replace(chart, title=f"{chart.title} at {alone}")


def _courses(record: Record, names: Sequence[str], span: Span) -> dict[str, Course]:
    """With as much before the span as the rules look back."""
    conditions = [limit.condition for name in names for limit in record.limits.get(name, ())]
    spans = [
        getattr(each, "over", None) or getattr(each, "curve", [[0]])[-1][0] for each in conditions
    ]
    before = max([*spans, (span[1] - span[0]) / 10])
    return record.courses(names, (span[0] - before, span[1])) if names else {}


def _profiles(record: Record, names: Sequence[str], span: Span) -> list[Chart]:
    chains = chains_of(record.plan)
    own = (c for c in chains if not {*c.depths_m, *c.nodes}.isdisjoint(names))
    return [profile_chart(record, chain, span) for chain in own]


def causes(record: Record, asset: str) -> list[str]:
    """The rain gauges and piezometers that may explain an asset's movement."""
    plan = record.plan
    own = {n: s for n, s in plan.assets[asset].items() if not isinstance(s, Component)}
    gauges = [n for n, s in own.items() if s.kind == "rain"]
    gauges = gauges or [name for name, sensor in plan.sensors.items() if sensor.kind == "rain"]
    # A piezometer may read a head of water, which only its rule tells from any other length.
    water = [
        name
        for name, sensor in own.items()
        if sensor.kind == "other" and (readings.is_pressure(sensor.unit) or name in record.limits)
    ]
    return gauges[:1] + water[:_MOST_CAUSES]


def leading_sensors(
    record: Record, asset: str, movers: Sequence[Mover], alarms: Sequence[AlarmEvent]
) -> list[str]:
    """The few that tell most of an asset: those that raised its alarms, and then the fastest."""
    own = [name for name in record.plan.assets[asset] if name in record.plan.listed]
    gravest = sorted(alarms, key=lambda alarm: -SEVERITY[alarm.level])
    raising = [name for alarm in gravest if alarm.level != "fault" for name in alarm.sensors]
    accelerometers = [name for name in own if record.plan.sensors[name].kind == "acceleration"]
    # A chain's top stands for the rest of it, which its profile shows.
    nodes = {n for c in chains_of(record.plan) for n in (*c.nodes, *list(c.depths_m)[:-1])}
    fastest = [mover.name for mover in movers if mover.name not in nodes]
    moving = [name for name in own if record.moves(name) and name not in nodes]
    chosen = [name for name in (*raising, *accelerometers, *fastest, *moving) if name in own]
    explaining = set(causes(record, asset))
    return list(dict.fromkeys([n for n in chosen if n not in explaining] or own))[:_MOST_LEADING]
