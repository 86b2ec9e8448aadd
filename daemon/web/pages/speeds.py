"""The speed to show for an asset: under an alarm that of its cause, as its rule measures it."""

from collections.abc import Sequence
from time import thread_time

from daemon.monitor.conditions.velocity import Velocity
from daemon.monitor.events import AlarmEvent, ForecastEvent
from daemon.site.quantities import describe_duration, describe_number
from daemon.web.pages.scene import KeptSpeed, Scene
from daemon.web.plots.measures import velocities
from daemon.web.plots.readings import factor
from daemon.web.plots.record import Course
from daemon.wording import speed
from sensors.units import convert

_MOST_CAUSES, _MOST_RIVALS = 5, 2
_KEPT_S, _PATIENCE_S = 60.0, 0.25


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
        if not causes:
            continue
        # No calmer figure may stand in for the cause's: neither a neighbour's nor a slower fit's.
        ranked = [name for name in ranked if name in causes and alarm.cause != "velocity"]
        if not ranked:
            return "See the alarm", f"there is no current speed of {causes[0]}"
        break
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
    """However many assets are in alarm, the page must not be late for the sake of their speeds."""
    tally, key = scene.status.tally(name), (name, str(rule))
    basis, kept = (tally.last_time, tally.last_value, tally.readings), scene.kept.speeds.get(key)
    if kept and not 0 <= scene.now - kept.at < _KEPT_S:
        kept = None
    is_late = scene.spent_on_speeds_s > _PATIENCE_S
    if tally.last_time is None or (kept and kept.basis == basis) or is_late:
        return kept.speed if kept else None
    since, began = tally.last_time - rule.over, thread_time()
    # The span begins at the last reading before it, which is seldom far.
    for reach in (rule.over / 10, scene.record.scalar(name).silent_after):
        stretches = scene.record.stretches([name], (since - reach, tally.last_time))
        course = Course.joined([each[name] for each in stretches if name in each])
        if before := int(course.times.searchsorted(since, "right")):
            course = course.only(slice(before - 1, None))
            break
    _, speeds = velocities(course, rule.over, rule.direction, rule.fit == "robust")
    last = float(speeds[-1]) * factor(rule.above, scene.record, name) if len(speeds) else None
    scene.kept.speeds[key] = KeptSpeed(basis, scene.now, last)
    scene.spent_on_speeds_s += thread_time() - began
    return last
