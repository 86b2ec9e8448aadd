"""An inclinometer chain's profile by depth."""

import re
from typing import NamedTuple

import numpy as np

from daemon.charts.model import Axis, Chart, Colour, Series
from daemon.monitor.plan import Plan
from daemon.site.sensors import ScalarSensor
from daemon.store.history import Span
from daemon.web.plots.record import Record

_PROFILES = 5
_DEPTH = re.compile(r"(.+?)\.(\d+(?:\.\d+)?)m")


class Chain(NamedTuple):
    name: str
    asset: str
    foot_m: float
    depths_m: dict[str, float]
    """Of the sensors that give its displacement, from the foot upwards."""
    nodes: list[str]


def chains_of(plan: Plan) -> list[Chain]:
    chains: dict[tuple[str, str], Chain] = {}
    for name, sensor in plan.sensors.items():
        if not (isinstance(sensor, ScalarSensor) and sensor.derive == "chain"):
            continue
        if match := _DEPTH.fullmatch(name):
            depth = float(match[2])
            new = Chain(match[1], plan.asset_of(name), depth + sum(sensor.lengths), {}, [])
            chain = chains.setdefault((match[1], sensor.inputs[0]), new)
            chain.depths_m[name] = depth
            chain.nodes.append(sensor.inputs[-1])
    return list(chains.values())


def profile_chart(record: Record, chain: Chain, span: Span) -> Chart:
    """At a few times in the span, the latest darkest. A depth that was not heard leaves a gap."""
    courses = {n: c.within(span) for n, c in record.courses(chain.depths_m, span).items()}
    times = np.unique(np.concatenate([course.times for course in courses.values()]))
    wanted = np.linspace(times[-1], times[0], _PROFILES) if len(times) else times
    series = []
    for place, at in enumerate(dict.fromkeys(times[times.searchsorted(wanted, "right") - 1])):
        moved = [0.0]
        for name, course in courses.items():
            last = int(course.times.searchsorted(at, "right")) - 1
            heard = last >= 0 and at - course.times[last] <= record.scalar(name).silent_after
            moved.append(course.values[last] if heard else np.nan)
        depths = [chain.foot_m, *chain.depths_m.values()]
        colour: Colour = place - 1 if place else "ink"
        series.append(Series(record.wording.time(at), moved, depths, "marked", colour))
    unit = record.scalar(next(iter(chain.depths_m))).unit
    return Chart(
        f"Profile of {chain.name}",
        Axis(f"Displacement since the first reading, {unit}", includes=[0]),
        Axis("depth, m", downwards=True, low=0, high=chain.foot_m),
        series[::-1],
    )
