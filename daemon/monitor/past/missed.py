"""Tell of the alarms that late readings show, and that nobody has been told of."""

from collections.abc import Mapping
from datetime import datetime
from itertools import groupby

import msgspec
from msgspec.structs import replace

from daemon.monitor.alarms.alarm import LATE_DATA, Finding
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.asset import Asset
from daemon.monitor.inputs import Episode, Missed
from daemon.monitor.plan import Plan
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.site.quantities import describe_duration

_decode = msgspec.msgpack.Decoder(Finding).decode


class MissedAlarms:
    def __init__(self, plan: Plan, assets: Mapping[str, Asset], open_alarms: OpenAlarms) -> None:
        self._plan, self._assets, self._alarms = plan, assets, open_alarms
        self._watches = {watch.key: watch for asset in assets.values() for watch in asset.rules}

    def tell(self, step: Step, missed: Missed) -> None:
        if missed.site_hash != self._plan.site_hash or self._is_outdated(missed):
            return
        for key, own in groupby(missed.episodes, lambda episode: _decode(episode.finding).key):
            unknown = [e for e in own if not self._alarms.has_held(key, e.since, e.until)]
            news = [episode for episode in unknown if self._is_news(key, episode)]
            old = [episode for episode in news if self._is_history(episode, step.now)]
            if old:
                self._tell_of_history(step, old)
            if recent := [episode for episode in news if episode not in old]:
                self._raise(step, key, recent)
            for episode in unknown:
                self._alarms.note_held(key, episode.since, episode.until)

    def _is_outdated(self, missed: Missed) -> bool:
        """A person has corrected the record since, so another revision follows."""
        for name, number in missed.numbers.items():
            track = self._assets[self._plan.asset_of(name)].tracks[name]
            if isinstance(track, ScalarTrack) and track.changes.corrected > number:
                return True
        return False

    def _is_news(self, key: str, episode: Episode) -> bool:
        watch = self._watches.get(key)
        # A rule that was changed since is no reason to alarm about readings that came in time.
        if watch and episode.until < watch.state.since and not episode.has_late_readings:
            return False
        return episode.follows_late_readings

    def _is_history(self, episode: Episode, now: float) -> bool:
        return now - episode.until > max(
            map(self._plan.horizon_s, _decode(episode.finding).sensors)
        )

    def _raise(self, step: Step, key: str, episodes: list[Episode]) -> None:
        if self._alarms.holds(key):
            return
        first, last, finding = episodes[0], episodes[-1], _decode(episodes[0].finding)
        message = f"{finding.message}; readings that came late show this {self._when(episodes)}"
        self._alarms.trip(step, replace(finding, message=message), first.since)
        watch = self._watches.get(key)
        if watch and last.holds:
            watch.presume(self._alarms.alarms[key], even_if_judged=set(finding.sensors))
        elif last.holds:
            step.to_review.add(finding.sensor)
        else:
            self._alarms.release(step, key, last.until)

    def _tell_of_history(self, step: Step, episodes: list[Episode]) -> None:
        found = _decode(episodes[0].finding)
        age = describe_duration(step.now - episodes[-1].until)
        finding = Finding(
            name=f"late data: {found.name}",
            cause=LATE_DATA,
            asset=found.asset,
            message=(
                f"late readings broke the {found.level} rule {found.name} {self._when(episodes)}: "
                f"{found.message}. That ended {age} ago, so it is not raised"
            ),
            action="Look at the record and at the ground; then reset this alarm",
            value=found.value,
            threshold=found.threshold,
            sensors=found.sensors,
        )
        self._alarms.release(step, finding.key, step.now)
        self._alarms.trip(step, finding, step.now)

    def _when(self, episodes: list[Episode]) -> str:
        first = datetime.fromtimestamp(max(episodes[0].since, 0), self._plan.zone)
        more = f", the first of {len(episodes)} times" * (len(episodes) > 1)
        return f"at {first:%Y-%m-%d %H:%M:%S %Z}{more}"
