"""Look again at what has changed: which sensors are lost, what is faulty, and what that blinds."""

import math
from collections.abc import Container, Iterator, Mapping

from msgspec import Struct

from daemon.monitor.alarms.alarm import Alarm, Finding, alarm_key
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.asset import Asset
from daemon.monitor.health import findings
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.fault_alarms import FaultAlarms
from daemon.monitor.health.losses import Losses
from daemon.monitor.health.sensor_clocks import SensorClocks
from daemon.monitor.health.silence import Silence
from daemon.monitor.inputs import Notice, Start
from daemon.monitor.parts import Part
from daemon.monitor.step import SITE, Step
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track

_LOSING = ("range", "stuck", "step", "silent", "stale")


class GatewayState(Struct):
    notices: dict[str, str] = {}
    """Trouble with the gateway itself, by cause."""
    until: dict[str, float] = {}
    """When the fault ends, for trouble that is already over."""
    vanished: dict[str, str] = {}
    """What each sensor had when it left the site file."""


class Faults:
    def __init__(
        self,
        assets: Mapping[str, Asset],
        silence: Silence,
        clock: ClockWatch,
        open_alarms: OpenAlarms,
    ) -> None:
        self._assets, self._silence, self._clock = assets, silence, clock
        self._open_alarms = open_alarms
        self._tracks = {name: t for asset in assets.values() for name, t in asset.tracks.items()}
        self._order = {name: index for index, name in enumerate(self._tracks)}
        self.losses, self.alarms = Losses(open_alarms), FaultAlarms(open_alarms)
        self.state, self.sensor_clocks = GatewayState(), SensorClocks()

    @property
    def next_deadline(self) -> float:
        return min(self.alarms.state.next_deadline, *self.state.until.values(), math.inf)

    def notice(self, step: Step, notice: Notice) -> None:
        self._end_notice(step, notice.cause)
        if notice.message:
            self.state.notices[notice.cause] = notice.message
        if notice.message and notice.lasts_s:
            self.state.until[notice.cause] = step.now + notice.lasts_s

    def _end_notice(self, step: Step, cause: str) -> None:
        self.state.notices.pop(cause, None)
        self.state.until.pop(cause, None)
        step.to_review.add(SITE)

    def start(self, step: Step, start: Start, folders: Container[str]) -> None:
        """The new run finds for itself what is still wrong with the gateway."""
        for cause in () if start.reload else self.state.notices.keys() - self.state.until.keys():
            if findings.cause_in(cause) not in findings.LINK_CAUSES:  # those end when it works
                self._end_notice(step, cause)
        for cause in [cause for cause in self.state.notices if findings.cause_in(cause) == "file"]:
            if cause not in folders:
                self._end_notice(step, cause)
        self.notice(step, Notice(step.now, "reload", start.refusal))
        step.to_review.update([SITE, *self._tracks])

    def tick(self, step: Step) -> None:
        for cause in [cause for cause, end in self.state.until.items() if step.now >= end]:
            self._end_notice(step, cause)
        self.alarms.review(step)

    def confirm(self, step: Step, alarm: Alarm) -> bool:
        """Whether a person's reset ends this fault, as it does one that only waits to be seen."""
        finding = alarm.finding
        step.to_review.add(finding.sensor)
        if track := self._tracks.get(finding.sensor or ""):
            return track.confirm(finding.cause) or self.alarms.let_go(alarm)
        if finding.cause == "vanished":
            self.state.vanished = {}
        elif finding.cause in self.state.until:
            self._end_notice(step, finding.cause)
        else:
            return self.alarms.let_go(alarm)
        return True

    def find_lost(self) -> None:
        """After a restore, since it follows from the other parts."""
        for track in self._tracks.values():
            self._set_trouble(track)

    def _set_trouble(self, track: Track) -> bool:
        absent = self._silence.presence[track.name].absence is not None
        return self._assets[track.asset].set_trouble(track.name, self._trouble(track), absent)

    def review(self, step: Step) -> None:
        subjects, step.to_review = step.to_review, set()
        names = sorted((n for n in subjects if n and n in self._order), key=self._order.__getitem__)
        by_asset: dict[str, list[Track]] = {}
        for track in map(self._tracks.__getitem__, names):
            by_asset.setdefault(track.asset, []).append(track)
        alarms = list(self._open_alarms.of_asset(None).values()) if SITE in subjects else []
        found = list(self._of_site()) if SITE in subjects else []
        for name, tracks in by_asset.items():
            asset = self._assets[name]
            self._update_lost(step, asset, tracks)
            self.losses.recount(step, asset)
            found += self._of_asset(asset, tracks)
            for track in tracks:
                alarms += self._open_alarms.of_sensor(track.name).values()
            blind = self._open_alarms.alarms.get(alarm_key("blind", "fault", name, None, "blind"))
            alarms += [blind] if blind else []
        self.alarms.follow(step, alarms, {finding.key: finding for finding in found})
        for track in map(self._tracks.__getitem__, names):
            if isinstance(track, MovementTrack):
                track.motion.chatters = self._chatters(track, ("range",))

    def _trouble(self, track: Track) -> str | None:
        if track.suspended:
            return "out of service"
        absence = self._silence.presence[track.name].absence
        return "faulty" if track.unusable and absence != "silent" else absence

    def _chatters(self, track: Track, causes: tuple[str, ...]) -> bool:
        own = self._open_alarms.of_sensor(track.name).values()
        return any(alarm.finding.cause in causes and self.alarms.is_held(alarm) for alarm in own)

    def _update_lost(self, step: Step, asset: Asset, tracks: list[Track]) -> None:
        if [track for track in tracks if self._set_trouble(track)]:
            step.changed_assets.add(asset.name)
        for track in tracks:
            name, time, trouble = track.name, step.time_for(track.name), self._trouble(track)
            if trouble == "behind":
                trouble = None  # its readings still count, since they may be a backlog
            asset.forecast.to_refresh.add(name)
            for _, vote in asset.votes_of[name] if trouble else ():
                vote.state.decided = False
            if isinstance(track, ScalarTrack):
                self.losses.review(step, asset, track, trouble, self._chatters(track, _LOSING))
                if trouble and track.withhold(step, f"the sensor is {trouble}", time):
                    asset.forecast.announce(step, name, time)

    def _of_site(self) -> Iterator[Finding]:
        clock = {} if self._clock.trusted else {"clock": findings.WRONG_CLOCK}
        for cause, message in (self.state.notices | clock).items():
            yield findings.of_gateway(cause, message)
        if self.state.vanished:
            yield findings.of_vanished(self.state.vanished)
        for name, members in self._silence.members.items():
            yield findings.of_outage(name, members)

    def _of_asset(self, asset: Asset, tracks: list[Track]) -> Iterator[Finding]:
        in_outage = self._silence.in_outage
        for track in tracks:
            if not track.suspended:
                seen = self._silence.presence[track.name]
                found = findings.of_sensor(track, seen, self._clock_trouble(track))
                yield from (f for f in found if f.cause != "silent" or not in_outage(track.name))
        blind = asset.blind_rules()
        sensors = {sensor for watch in blind for sensor in watch.sensors}
        if not all(map(in_outage, sensors)):
            yield findings.of_blindness(asset.name, blind, sensors)

    def _clock_trouble(self, track: Track) -> str | None:
        senders = (track, *track.inputs) if isinstance(track, ScalarTrack) else (track,)
        troubles = (self.sensor_clocks.trouble(each.name) for each in senders)
        return next(filter(None, troubles), None) if self._clock.trusted else None

    def parts(self) -> Iterator[Part]:
        yield from (Part(("gateway",), self, GatewayState), self.losses.part(), self.alarms.part())
        yield self.sensor_clocks.part()
