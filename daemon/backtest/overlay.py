"""What a millimetre of a simulated failure adds to each sensor's raw readings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np
from msgspec.structs import replace

from daemon.monitor.conditions.movement import MovementCondition
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.site.sensors import ScalarSensor
from sensors.conditioning.datum import Raw
from sensors.units import convert

LEAST_SHARE = 0.5
"""Of the failure's movement, at the sensor that moves least."""
SENSORS_A_CONDITION = 6
TILT_LEVER_M, STRAIN_LENGTH_M = 2.0, 10.0


def sensors_that_fail(plan: Plan, asset: str, stable: Iterable[str]) -> list[str]:
    """The derived ones first, and the longest chain first among those. Stable points stay put."""
    stable = set(stable)
    inputs = {
        name: sensor.inputs
        for name, sensor in plan.assets[asset].items()
        if isinstance(sensor, ScalarSensor)
        and sensor.moves
        and stable.isdisjoint([name, *sensor.inputs])
        and all(isinstance(plan.sensors[each], ScalarSensor) for each in sensor.inputs)
    }
    return sorted(inputs, key=lambda name: -len(inputs[name]))


def raw_per_mm(
    plan: Plan, tracks: Mapping[str, Track], names: Sequence[str], seed: int
) -> dict[str, float]:
    """`tracks` stand at the onset, so that the failure goes the way the ground was creeping."""
    rng, gains = np.random.default_rng(seed), dict[str, float]()
    for name in _on_the_failure(plan, names, rng):
        track = tracks[name]
        assert isinstance(track, ScalarTrack)
        measured = track.inputs or [track]
        if gains.keys().isdisjoint(each.name for each in measured):
            share = rng.uniform(LEAST_SHARE, 1) if gains else 1.0
            for each, change in zip(measured, _changes(plan, track, rng), strict=True):
                gains[each.name] = share * change / _slope(each)
    return gains


def _on_the_failure(plan: Plan, names: Sequence[str], rng: np.random.Generator) -> list[str]:
    """A few of each condition's sensors: those nearest to one of them, where they have places."""
    shuffled = [names[index] for index in rng.permutation(len(names))]
    centre = plan.sensors[shuffled[0]].position

    def distance(name: str) -> float:
        place = plan.sensors[name].position
        return math.dist(place[:2], centre[:2]) if place and centre else math.inf

    nearest, chosen = sorted(shuffled, key=distance), set[str]()
    for rule in plan.rules:
        for _, simple in rule.condition.simple_conditions():
            watched = set(simple.watched(plan.assets[rule.asset]))
            own = (n for n in nearest if not watched.isdisjoint((n, *plan.dependencies(n))))
            chosen.update(islice(own, max(SENSORS_A_CONDITION, simple.votes)))
    # An input moves as a part of what is derived from it.
    return [n for n in names if not chosen.isdisjoint((n, *plan.dependencies(n)))]


def _changes(plan: Plan, track: ScalarTrack, rng: np.random.Generator) -> list[float]:
    """In the values of the sensor or of its inputs."""
    sensor, inputs = track.sensor, track.inputs
    if sensor.derive == "chain":  # one segment shears
        node, sign = int(rng.integers(len(inputs))), math.copysign(1, _creep(track, plan, rng))
        angle = convert(1e-3 / sensor.lengths[node], "rad", inputs[node].sensor.unit or "") or 0.0
        return [sign * angle * (index == node) for index in range(len(inputs))]
    if sensor.derive == "tilt":  # gravity turns towards the most level axis
        gravity = [each.scale.value(_latest(each)) for each in inputs]
        level = int(np.argmin(np.abs(gravity)))
        turn = math.hypot(*gravity) * 1e-3 / TILT_LEVER_M
        return [turn * (index == level) for index in range(len(inputs))]
    way = [_creep(each, plan, rng) for each in inputs or [track]]
    return [_one_millimetre(sensor) * each / math.hypot(*way) for each in way]


def _one_millimetre(sensor: ScalarSensor) -> float:
    unit = sensor.unit or "mm"
    return (
        convert(1.0, "mm", unit)
        or convert(1e-3 / TILT_LEVER_M, "rad", unit)
        or convert(1e-3 / STRAIN_LENGTH_M, "strain", unit)
        or 1.0
    )


def _creep(track: ScalarTrack, plan: Plan, rng: np.random.Generator) -> float:
    """How far it has moved so far, but the way that its rules look if they name one. Never 0."""
    scale, latest = track.scale, _latest(track)
    moved = (scale.value(latest) - scale.value(scale.datum.first or latest)) or 1e-9
    named = [
        simple.direction
        for rule in plan.rules
        for _, simple in rule.condition.simple_conditions()
        if isinstance(simple, MovementCondition)
        and simple.direction
        and track.name in simple.watched(plan.assets[rule.asset])
    ]
    if not named:
        return moved
    return abs(moved) if rng.choice(named) == "increasing" else -abs(moved)


def _latest(track: ScalarTrack) -> Raw:
    return track.state.judged or Raw(track.time, 0.0)


def _slope(track: ScalarTrack) -> float:
    """Of its calibration, where it stands now."""
    raw, calibrated = _latest(track), track.scale.calibrated
    step = 1e-6 * max(abs(raw.value), 1.0)
    return (calibrated(replace(raw, value=raw.value + step)) - calibrated(raw)) / step or 1.0
