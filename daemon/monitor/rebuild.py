"""Rebuild a sensor's memory from its raw readings, with the code that live readings take.

A track asks for it when its past has changed. A worker gives the stored readings to a `Rebuild`,
whose result re-enters through the journal; `adopt_rebuilt` adds the readings that came meanwhile.
Only memory is rebuilt. Of the past nothing is announced, and only the latest reading is judged.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from daemon.monitor import codec
from daemon.monitor.asset import Asset
from daemon.monitor.conditions.votes import Vote
from daemon.monitor.inputs import Rebuilt
from daemon.monitor.parts import Part, Saved
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.building import build_scalar_tracks
from daemon.monitor.tracks.derived import InputGatherer
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from sensors.conditioning.datum import Raw

Place = tuple[str, str]
"""Of a measure: its rule's key, and its condition's path in that rule."""


class RebuildTask(NamedTuple):
    plan: Plan
    sensor: str
    serial: int
    whole: bool
    measures: list[Place]
    since: float
    """No earlier reading is needed."""
    until: float
    """The latest that the sensor has had."""
    lasting: bytes


class Rebuild:
    def __init__(self, plan: Plan, sensor: str, whole: bool, measures: Collection[Place]) -> None:
        self.tracks = build_scalar_tracks(plan, [sensor], forecast=[sensor] if whole else [])
        self.track = track = self.tracks[sensor]
        self.votes = {
            (rule.key, path): Vote(track, condition.measure(track), path)
            for rule in plan.rules
            if rule.asset == track.asset
            for path, condition in rule.condition.simple_conditions()
            if (rule.key, path) in measures
        }
        self._gatherer = InputGatherer(track)
        self._step = Step(0.0)

    @classmethod
    def of(cls, task: RebuildTask) -> "Rebuild":
        rebuild = cls(task.plan, task.sensor, task.whole, task.measures)
        rebuild.load(codec.unpack(task.lasting))
        for since in rebuild.track.scale.datum.origins:
            rebuild.track.scale.keep_origin(since)
        return rebuild

    @property
    def needs(self) -> list[str]:
        """The sensors whose stored readings it takes."""
        return [name for name, track in self.tracks.items() if not track.inputs]

    def read(self, sensor: str, time: float, number: float, stored: float | None) -> None:
        """In the order of time, and a thermometer's first among those of one time.

        `number` is the raw value, and `stored` the value that it was given at the time.
        """
        track = self.tracks[sensor]
        if number in track.missing:
            return
        raw = track.raw(self._step, time, number)
        if stored is not None and track.scale.datum.origin_values:
            track.scale.recognise(raw, stored)
        feeds = self.take(track, raw) and track in self.track.inputs
        if feeds and (derived := self._gatherer.offer(self._step, sensor, [raw])):
            self.take(self.track, derived)

    def take(self, track: ScalarTrack, raw: Raw, compiled: bool = True) -> bool:
        step = self._step
        step.compiled = compiled
        step.outputs.clear()
        if not track.read(step, raw):
            return False
        votes = self.votes.values() if track is self.track else ()
        if suspended := track.service.was_out_at(raw.time):
            for vote in votes:
                vote.measure.forget()
        else:
            track.accept(step, raw)
            for vote in votes:
                vote.observe(raw.time)
        return not suspended

    def _own_parts(self) -> list[Part]:
        measures = (part for (rule, _), vote in self.votes.items() for part in vote.parts(rule))
        return [*self.track.parts(), *measures]

    def load(self, saved: Iterable[Saved]) -> None:
        others = (p for t in self.tracks.values() if t is not self.track for p in t.parts())
        parts = {part.key: part for part in (*others, *self._own_parts())}
        for each in saved:
            if part := parts.get(each.key):
                part.load(part.read(each))

    def result(self) -> bytes:
        return codec.pack(part.save() for part in self._own_parts())


def rebuild_task(
    plan: Plan, tracks: Mapping[str, Track], asset: Asset, track: ScalarTrack
) -> RebuildTask:
    assert track.state.rebuild
    whole, votes = track.state.rebuild.whole, _incomplete(asset, track)
    needs = (vote.measure.needs_readings_from(track.time) for vote in votes.values())
    since = -math.inf if whole else min((n for n in needs if n is not None), default=math.inf)
    family = _family(plan, tracks, track.name)
    since = max(since, *(each.scale.datum.rebuild_from for each in family))
    lasting = codec.pack(_lasting(family))
    serial = track.state.rebuild_serial
    return RebuildTask(plan, track.name, serial, whole, list(votes), since, track.time, lasting)


def adopt_rebuilt(
    step: Step, plan: Plan, tracks: Mapping[str, Track], asset: Asset, result: Rebuilt
) -> None:
    track = tracks[result.sensor]
    assert isinstance(track, ScalarTrack)
    request, votes = track.state.rebuild, _incomplete(asset, track)
    if request is None or result.serial != track.state.rebuild_serial:
        return
    refusal = result.refusal
    try:
        if result.parts and not _take_over(step, plan, tracks, track, votes, result.parts):
            track.rebuild(whole=False)  # it fell too far behind the live readings
            return
    except Exception as error:  # left waiting, it would be tried again for ever
        refusal = repr(error)
    problem = refusal and f"its memory could not be rebuilt, and starts again ({refusal})"
    track.set_fault(step, "rebuild", problem)
    track.state.rebuild = None
    for vote in votes.values():
        vote.state.incomplete = False
    if isinstance(track, MovementTrack) and request.whole:
        track.forecasting.state.incomplete = False
        if track.forecast:
            track.announce(step, track.time)
            asset.forecast.announce(step, track.name, track.time)
    step.to_review.add(track.name)
    asset.judge_again(step, track)


def _take_over(
    step: Step,
    plan: Plan,
    tracks: Mapping[str, Track],
    track: ScalarTrack,
    votes: Mapping[Place, Vote],
    parts: bytes,
) -> bool:
    request = track.state.rebuild
    assert request
    rebuild = Rebuild(plan, track.name, request.whole, votes)
    rebuild.load(codec.unpack(parts))
    rebuilt = rebuild.track
    if rebuilt.time < request.tail_after:
        return False
    track.scale.merge(rebuilt.scale.datum, with_jumps=request.whole)
    rebuild.load(lasting_parts(plan, tracks, track.name))
    for raw in request.tail:
        rebuild.take(rebuilt, raw, step.compiled)
    for place, vote in votes.items():
        vote.measure.state = rebuild.votes[place].measure.state
    if request.whole and rebuilt.conditioner.findings.last:
        track.take_memory_of(rebuilt)
    return True


def lasting_parts(plan: Plan, tracks: Mapping[str, Track], sensor: str) -> Iterable[Saved]:
    """A copy of the sensor's, and of those that it is computed from."""
    return codec.unpack(codec.pack(_lasting(_family(plan, tracks, sensor))))


def _incomplete(asset: Asset, track: Track) -> dict[Place, Vote]:
    votes = asset.votes_of[track.name]
    return {(watch.key, vote.path): vote for watch, vote in votes if vote.state.incomplete}


def _family(plan: Plan, tracks: Mapping[str, Track], sensor: str) -> list[ScalarTrack]:
    family = (tracks[name] for name in (*plan.dependencies(sensor), sensor))
    return [track for track in family if isinstance(track, ScalarTrack)]


def _lasting(tracks: Iterable[Track]) -> list[Saved]:
    return [part.save() for track in tracks for part in track.parts() if part.lasting]
