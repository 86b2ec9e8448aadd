"""Read what the first release stored: its checkpoints, and two fields of its starts.

It kept calibrated values where raw readings are kept now, so each is turned back through the
calibration that was in force.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from msgspec import Struct

from daemon.monitor import codec, mirrors
from daemon.monitor.alarms.escalation import Call, Calls
from daemon.monitor.alarms.rule_watch import RuleWatch
from daemon.monitor.carry_over import finish
from daemon.monitor.conditions.displacement import Displacement
from daemon.monitor.conditions.span import Span
from daemon.monitor.conditions.votes import Vote, VoteState
from daemon.monitor.events import AlarmEvent, Output
from daemon.monitor.health.losses import Loss
from daemon.monitor.health.silence import Absence, Presence, SilenceState
from daemon.monitor.inputs import Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.parts import Key, Part, typed
from daemon.monitor.plan import Plan
from daemon.monitor.tracks.forecasting import ForecastState
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.vibration import ReferenceState, VibrationState, VibrationTrack
from sensors.conditioning.conditioner import Filters, Findings
from sensors.conditioning.datum import LONG_AGO, Jump, Raw
from sensors.conditioning.packets import AlignerState
from sensors.conditioning.spikes import SpikeFilter
from sensors.conditioning.steps import StepWatch

RELEASE = "0.1.0"
_NEWTON_STEPS = 50


class _Conditioner(Struct):
    time: float
    raw: float | None
    unchanged_since: float
    value: float | None
    offset: float
    doubted_offset: float
    jumps: int
    steps: StepWatch
    spikes: SpikeFilter
    faults: dict[str, str]


class _Scalar(Struct):
    time: float
    interval: float
    since_moving: int
    withheld: str | None
    faults: dict[str, str]
    conditioner: _Conditioner


class _Accelerometer(Struct):
    aligner: AlignerState
    detector: dict[str, Any] | None
    newest: float
    learning: tuple[float | None, float | None, int]
    faults: dict[str, str]


class _Rule(Struct):
    tripped: dict[str, float]
    undecided: list[str]
    since: float | None


class _Call(Struct):
    subscription: str
    alarm: AlarmEvent
    reached: int
    escalate_at: float
    remind_at: float


class _Silence(Struct):
    presence: dict[str, Presence]
    absent: dict[str, Absence]
    outage: list[str]
    recovering_since: float | None


class _Health(Struct):
    suspended: list[str]
    notices: dict[str, str]
    suspect: dict[str, tuple[str | None, int]]


def restore(plan: Plan, content: bytes, at: float) -> Monitor:
    """`plan` is the one that the checkpoint was taken under. Raises ValueError."""
    monitor = Monitor(plan)
    upgrade = _Upgrade(monitor, dict(codec.records(content)), at)
    for key, step in upgrade.steps():
        try:
            step()
        except Exception as error:  # whatever is wrong with one part, the others must go on
            monitor.unrestored.append((upgrade.parts[key], repr(error)))
    finish(monitor, [part for part, _ in monitor.unrestored])
    return monitor


def apply_start(monitor: Monitor, start: Start) -> list[Output]:
    """What a start of format 1 brought with it, ahead of the start itself."""
    for origin in start.origins:
        track = monitor.tracks.get(origin.sensor)
        if isinstance(track, ScalarTrack) and origin.since not in track.scale.datum.origins:
            track.scale.datum.origins[origin.since] = _raw(track, origin.since, origin.value)
    try:
        mirror = mirrors.read_alarms(start.mirror or b"{}")
    except ValueError:
        return []
    return mirrors.recall(monitor, start.at, None, mirror, mirrors.SensorsMirror())


class _Upgrade:
    def __init__(self, monitor: Monitor, old: dict[str, Any], at: float) -> None:
        self._monitor, self._old, self._at = monitor, old, at
        self.parts: dict[Key, Part] = {part.key: part for part in monitor.parts}

    def steps(self) -> Iterator[tuple[Key, Callable[[], None]]]:
        """Each with the part that is lost if it fails."""
        monitor = self._monitor
        yield ("alarms",), partial(self._copy, ("alarms",), "board")
        yield ("clock",), partial(self._copy, ("clock",), "clock")
        yield from ((("silence",), self._silence), (("gateway",), self._health))
        yield ("escalation",), self._escalation
        # A derived sensor's raw readings are made of those of its inputs, so they come first.
        for name in sorted(monitor.tracks, key=lambda name: len(monitor.plan.dependencies(name))):
            yield from self._sensor_steps(name)
        for asset in monitor.assets.values():
            for watch in asset.rules:
                for vote in watch.condition.votes:
                    key = ("rule", watch.key, vote.path, vote.sensor)
                    yield (*key, "vote"), partial(self._vote, watch, vote)
                    if vote.measure.state_type:
                        yield (*key, "measure"), partial(self._measure, watch, vote)

    def _sensor_steps(self, name: str) -> Iterator[tuple[Key, Callable[[], None]]]:
        track, key = self._monitor.tracks[name], ("sensor", name)
        if isinstance(track, VibrationTrack):
            yield (*key, "reference"), partial(self._reference, track)
            yield (*key, "vibration"), partial(self._accelerometer, track)
        if isinstance(track, ScalarTrack):
            yield (*key, "datum"), partial(self._datum, track)
            yield (*key, "filters"), partial(self._scalar, track)
        if isinstance(track, MovementTrack):
            yield (*key, "forecast"), partial(self._forecast, track)
        if track.risk:
            yield (*key, "risk"), partial(self._copy, (*key, "risk"), f"risk/{name}")
        if (*key, "source") in self.parts:
            yield (*key, "source"), partial(self._birth, name)

    def _copy(self, key: Key, old_key: str) -> None:
        part = self.parts[key]
        part.load(typed(self._old[old_key], part.kind))

    def _birth(self, name: str) -> None:
        part = self.parts["sensor", name, "source"]
        part.load(typed({"metrics": self._old["decoder"]["births"].get(name, {})}, part.kind))

    def _silence(self) -> None:
        old: _Silence = typed(self._old["attendance"]["state"], _Silence)
        for name, seen in old.presence.items():
            absence = old.absent.get(name)
            seen.absence, seen.new_at = "behind" if absence == "stale" else absence, seen.heard_at
            seen.outage = "network" if name in old.outage else None
        outages = {"network": old.recovering_since} if old.outage else {}
        self._monitor.silence.state = SilenceState(old.presence, outages, self._at)

    def _health(self) -> None:
        old: _Health = typed(self._old["health"], _Health)
        monitor = self._monitor
        monitor.faults.state.notices = old.notices
        monitor.faults.losses.state.losses = {n: Loss(*loss) for n, loss in old.suspect.items()}
        for name in monitor.tracks.keys() & old.suspended:
            monitor.tracks[name].service.out_since = self._at

    def _escalation(self) -> None:
        state = self._monitor.escalation.state
        contacts = {each.name: each.contacts for each in self._monitor.plan.subscriptions}
        for old in typed(self._old["dispatcher"]["calls"], dict[str, _Call]).values():
            reached = contacts.get(old.subscription, [])[: old.reached]
            calls = state.calls.setdefault(old.alarm.id, Calls(old.alarm))
            calls.by_subscription[old.subscription] = Call(reached, old.escalate_at, old.remind_at)
            state.next_deadline = min(state.next_deadline, old.escalate_at, old.remind_at)

    def _reference(self, track: VibrationTrack) -> None:
        old = self._old[f"sensor/{track.name}"]
        renewing = old["detector"] is None and bool(self._monitor.plan.references.get(track.name))
        track.reference_state = ReferenceState(typed(old["learned"], bytes | None), renewing)

    def _accelerometer(self, track: VibrationTrack) -> None:
        old: _Accelerometer = typed(self._old[f"sensor/{track.name}"], _Accelerometer)
        track.state = VibrationState(
            old.aligner, old.detector, old.newest, -math.inf, *old.learning, old.faults
        )

    def _datum(self, track: ScalarTrack) -> None:
        old, datum = self._old[f"sensor/{track.name}"]["conditioner"], track.scale.datum
        if track.sensor.derive and (first := self._old[f"derived/{track.name}"]["first"]):
            datum.first = Raw(LONG_AGO, 0.0, inputs=_inputs(track, LONG_AGO, first))
            fresh = self._old[f"derived/{track.name}"]["fresh"]
            gatherer = self.parts["sensor", track.name, "inputs"].save().state
            for each in (each for each in track.inputs if each.name in fresh):
                gatherer.fresh[each.name] = [_raw(each, each.time, *fresh[each.name])]
        if old["offset"] or old["doubted_offset"]:
            datum.rebuild_from = old["time"]
        if old["offset"]:
            value = old["value"]
            before, after = (
                _raw(track, LONG_AGO, value),
                _raw(track, LONG_AGO, value - old["offset"]),
            )
            datum.jumps = [Jump(before, after)]
            track.scale.changed()

    def _scalar(self, track: ScalarTrack) -> None:
        old: _Scalar = typed(self._old[f"sensor/{track.name}"], _Scalar)
        state, was = track.state, old.conditioner
        state.time, state.interval = old.time, old.interval
        state.withheld, state.faults = old.withheld, old.faults
        findings = Findings(shocks=was.jumps, faults=was.faults)
        if was.raw is not None:
            findings.unchanged = Raw(was.unchanged_since, was.raw)
        if was.value is not None:
            state.judged = findings.last = last = _raw(track, was.time, was.value)
            if "step" in was.faults:
                before = _raw(track, math.nextafter(was.time, 0), was.value + was.doubted_offset)
                findings.doubted = [Jump(before, last)]
        value = track.scale.value(findings.last) if findings.last else None
        track.conditioner.findings = findings
        track.conditioner.filters = Filters(value, 0.0, was.doubted_offset, was.steps, was.spikes)
        if isinstance(track, MovementTrack):
            track.motion.readings_since_moving = old.since_moving

    def _forecast(self, track: MovementTrack) -> None:
        track.forecasting.stored = ForecastState(self._old[f"sensor/{track.name}"]["forecaster"])

    def _vote(self, watch: RuleWatch, vote: Vote) -> None:
        old: _Rule = typed(self._old[f"rule/{watch.key}"], _Rule)
        time, value = vote.track.time, old.tripped.get(vote.sensor)
        vote.state = VoteState(until=time, decided=vote.sensor not in old.undecided)
        if value is not None:
            alarm = self._monitor.open_alarms.alarms.get(watch.key)
            since = alarm.raised_at if alarm and alarm.holds else min(old.since or time, time)
            vote.state.tripped, vote.state.value, vote.state.since = True, value, since

    def _measure(self, watch: RuleWatch, vote: Vote) -> None:
        old, track = self._old[f"gauge/{watch.key}/{vote.sensor}"], vote.track
        condition = watch.rule.condition
        if not isinstance(track, ScalarTrack):
            vote.measure.state = typed(old, vote.measure.state_type)
        elif isinstance(condition, Displacement):
            if old["origin"] is not None:
                origin = _raw(track, condition.since, old["origin"])
                track.scale.datum.origins[condition.since] = origin
                # After a recalibration, that release went on counting from the old value.
                if not (track.scale.datum.jumps or track.sensor.derive):
                    track.scale.datum.origin_values[condition.since] = old["origin"]
                    vote.state.incomplete = track.rebuild(whole=False)
        elif not track.conditioner.findings.doubted:  # the time of that step is not known
            past = [_raw(track, time, value) for time, value in old["past"]]
            vote.measure.state = Span(past)


def _inputs(track: ScalarTrack, time: float, values: list[float]) -> tuple[Raw, ...]:
    if not track.inputs:
        return tuple(Raw(time, value) for value in values)
    return tuple(_raw(each, time, value) for each, value in zip(track.inputs, values, strict=True))


def _raw(track: ScalarTrack, time: float, value: float) -> Raw:
    """The raw reading that gives this value, at the thermometer's latest temperature."""
    temperature = track.thermometer.state.judged if track.thermometer else None
    settings = track.sensor.calibration
    number = settings.zero if settings else value

    def error(number: float) -> float:
        return track.scale.value(Raw(time, number, temperature)) - value

    for _ in range(_NEWTON_STEPS):
        step = 1e-4 * (1 + abs(number))
        slope = (error(number + step) - error(number - step)) / (2 * step)
        if not error(number):
            break
        number -= error(number) / slope if slope else -1.0
    return Raw(time, number, temperature)
