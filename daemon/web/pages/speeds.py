"""The speed to show for an asset: under an alarm that of its cause, as its rule measures it."""

from collections.abc import Sequence

from daemon.monitor.conditions.velocity import Velocity
from daemon.monitor.events import AlarmEvent, ForecastEvent
from daemon.site.quantities import describe_duration, describe_number
from daemon.web.pages.scene import Scene
from daemon.web.plots.measures import velocities
from daemon.web.plots.readings import factor
from daemon.wording import speed
from sensors.units import convert

_MOST_CAUSES, _MOST_RIVALS = 5, 2


def fastest(
    scene: Scene,
    sensors: Sequence[str],
    alarms: Sequence[AlarmEvent],
    forecast: ForecastEvent | None,
) -> tuple[str, str] | None:
    """The speed in words, and a note on it. `alarms` are the active ones, worst first."""
    status, record = scene.status, scene.record
    estimated = {
        name: abs(latest.velocity)
        for name in sensors
        if isinstance(latest := status.latest.get(name), ForecastEvent)
        if latest.velocity is not None and latest.valid_until >= scene.now and status.is_heard(name)
    }
    ranked = sorted(estimated, key=lambda name: _rank(scene, name, estimated[name]), reverse=True)
    for alarm in alarms:
        causes = [name for name in alarm.sensors if record.moves(name)]
        causes = [
            n for n in causes if n in sensors or getattr(record.scalar(n), "of", 0) in sensors
        ]
        if causes and (found := _by_rule(scene, alarm, causes[:_MOST_CAUSES], ranked)):
            return found
        if own := [name for name in ranked if name in causes]:
            ranked = own
            break
        if causes and alarm.cause == "velocity":  # a calm neighbour must not stand in for it
            return "Not known", f"{causes[0]} has no current reading"
    governor = forecast.governed_by if forecast and forecast.t_f is not None else None
    name = governor if governor in ranked else next(iter(ranked), None)
    return (speed(estimated[name], record.scalar(name).unit), f"at {name}") if name else None


def _rank(scene: Scene, name: str, velocity: float) -> tuple[bool, float]:
    millimetres = convert(velocity, scene.record.scalar(name).unit or "", "mm")
    return millimetres is not None, velocity if millimetres is None else millimetres


def _by_rule(
    scene: Scene, alarm: AlarmEvent, causes: list[str], rivals: list[str]
) -> tuple[str, str] | None:
    """Another sensor may have overtaken those that raised the alarm."""
    rules = {}
    for name in dict.fromkeys((*causes, *rivals[:_MOST_RIVALS])):
        own = [
            r
            for limit, r in scene.record.conditions(name, Velocity)
            if limit.rule.name == alarm.name
        ]
        if own and scene.status.is_heard(name):
            rules[name] = own[0]
    speeds = {
        name: v for name, rule in rules.items() if (v := _latest(scene, name, rule)) is not None
    }
    if speeds.keys().isdisjoint(causes):
        return None
    name = max(speeds, key=speeds.__getitem__)
    rule = rules[name]
    note = f"at {name}, over {describe_duration(rule.over)}; the limit is {rule.above}"
    return f"{describe_number(speeds[name])} {rule.above.written_unit}", note


def _latest(scene: Scene, name: str, rule: Velocity) -> float | None:
    tally, kept = scene.status.tally(name), scene.kept.speeds
    if tally.last_time is None:
        return None
    basis = (tally.last_time, tally.last_value, tally.readings, rule, scene.now // 60)
    if name not in kept or kept[name][0] != basis:
        span = (tally.last_time - rule.over, tally.last_time)
        course = scene.record.courses([name], span)[name]
        course = course.only(
            slice(max(0, int(course.times.searchsorted(span[0], "right")) - 1), None)
        )
        _, speeds = velocities(course, rule.over, rule.direction, rule.fit == "robust")
        last = float(speeds[-1]) * factor(rule.above, scene.record, name) if len(speeds) else None
        kept[name] = (basis, last)
    return kept[name][1]
