"""Note each change in the past, on every sensor whose values it changes."""

import math
from collections.abc import Iterator, Mapping

from daemon.monitor.asset import Asset
from daemon.monitor.inputs import Filled
from daemon.monitor.past.task import RevisionTask, revision_task
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from sensors.conditioning.datum import Raw

_IMPORT_ABANDONED_AFTER_S = 30.0


class Past:
    def __init__(self, plan: Plan, tracks: Mapping[str, Track], assets: Mapping[str, Asset]):
        self._plan, self._assets = plan, assets
        self._tracks = {name: t for name, t in tracks.items() if isinstance(t, ScalarTrack)}
        self._corrects: dict[str, list[ScalarTrack]] = {}
        for track in self._tracks.values():
            for corrector in track.correctors:
                self._corrects.setdefault(corrector.name, []).append(track)
        corrected = (name for name, track in self._tracks.items() if track.correctors)
        self.corrected_or_correcting = {*corrected, *self._corrects}

    def is_history(self, sensor: str, time: float, now: float) -> bool:
        return now - time > self._plan.horizon_s(sensor)

    def with_dependants(self, sensor: str) -> list[ScalarTrack]:
        names = (sensor, *self._plan.dependants.get(sensor, ()))
        return [self._tracks[name] for name in names if name in self._tracks]

    def change(self, step: Step, sensor: str, since: float, until: float, late: bool) -> None:
        for track in self.with_dependants(sensor):
            track.changes.add(since, until, late)

    def fill(self, step: Step, filled: Filled) -> None:
        for sensor, (since, until) in filled.periods.items():
            self.change(step, sensor, since, until, late=not filled.imported)
            for track in self.with_dependants(sensor):
                if filled.imported:
                    track.changes.awaited = track.changes.count
                    track.changes.importing_until = step.now + _IMPORT_ABANDONED_AFTER_S
                elif track.name == sensor or track.inputs:
                    track.changes.suspect_date(track.time, until, step.now)

    def end_import(self) -> None:
        for track in self._tracks.values():
            track.changes.importing_until = -math.inf

    def check_order(self, step: Step, track: ScalarTrack, raw: Raw) -> None:
        """A thermometer or a stable point has to come before the readings that it corrects."""
        used = (*filter(None, [raw.temperature]), *(own for _, own in raw.points))
        if any(own.time > raw.time for own in used):
            self.change(step, track.name, raw.time, raw.time, late=True)
        for other in self._corrects.get(track.name, ()):
            if other.time >= raw.time:
                self.change(step, other.name, raw.time, other.time, late=True)

    @property
    def is_settled(self) -> bool:
        return all(t.changes.in_whole == t.changes.count for t in self._tracks.values())

    @property
    def is_awaited(self) -> bool:
        """A person's correction or import has yet to be taken in."""
        able = (track.changes for track in self._tracks.values() if track.is_settled)
        return any(changes.awaited > changes.in_whole for changes in able)

    def revisions(self, whole: bool, now: float) -> Iterator[RevisionTask]:
        for asset in self._assets.values():
            own = (self._tracks[name] for name in asset.tracks if name in self._tracks)
            if due := [track for track in own if _is_due(track, whole, now)]:
                yield revision_task(self._plan, self._tracks, asset, due, whole, now)


def _is_due(track: ScalarTrack, whole: bool, now: float) -> bool:
    changes = track.changes
    if not (change := changes.pending(whole)) or not track.is_settled:
        return False
    if whole:
        importing = now < changes.importing_until <= now + _IMPORT_ABANDONED_AFTER_S
        return not (importing or track.state.rebuild)
    return change.late_since < math.inf or changes.corrected > max(
        changes.in_rules, changes.in_whole
    )
