"""Turn sensors' troubles into alarms: what is absent, what is faulty, and what that blinds."""

from collections.abc import Iterator, Mapping
from typing import Any

from daemon.monitor.alarms.open_alarms import Finding, OpenAlarms
from daemon.monitor.asset import Asset, Track
from daemon.monitor.events import SEVERITY, Step
from daemon.monitor.health.clock import ClockWatch
from daemon.monitor.health.silence import Silence
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.risk import RiskTrack
from daemon.site.quantities import describe_duration
from daemon.site.rules import RuleLevel

LOST_WHILE_MOVING = "lost_while_moving"
_WRONG_CLOCK = "the gateway's clock is wrong, so the sensors' times are taken on trust"
_NAMES_IN_A_MESSAGE = 5
_ACTIONS = {
    "stale": "Check the sensor's clock",
    "step": "Look at the sensor; if it was re-zeroed, reset this alarm",
    "halt": "Look at the sensor; if it is sound, reset this alarm",
    "battery": "Change the battery",
}


class Health:
    settings = ()

    def __init__(
        self,
        assets: Mapping[str, Asset],
        silence: Silence,
        open_alarms: OpenAlarms,
        clock: ClockWatch,
    ) -> None:
        self._assets, self._silence, self._open_alarms = assets, silence, open_alarms
        self._clock = clock
        self.notices: dict[str, str] = {}
        """Trouble with the gateway itself, by cause."""
        self.suspended: set[str] = set()
        """Sensors that a person has taken out of service."""
        self.faults: dict[str, str] = {}
        """The messages of the faults that hold, by key."""
        self._suspect: dict[str, tuple[str | None, int]] = {}

    def review(self, step: Step) -> None:
        step.health_changed = False
        for asset in self._assets.values():
            self._update_lost(step, asset)
        findings = {finding.key: finding for finding in self._findings()}
        for key, message in list(self.faults.items()):
            finding = findings.get(key)
            # Each jump is raised anew, even while the one before waits for a person.
            if finding is None or (finding.cause == "step" and finding.message != message):
                del self.faults[key]
                self._open_alarms.release(
                    step, key, step.time_for(finding.sensor if finding else None)
                )
        for key, finding in findings.items():
            if key not in self.faults:
                self.faults[key] = finding.message
                by_reading = finding.cause not in ("silent", "stale")
                time = step.time_for(finding.sensor if by_reading else None)
                self._open_alarms.trip(step, finding, time)

    def _update_lost(self, step: Step, asset: Asset) -> None:
        troubles = {name: self._trouble(track) for name, track in asset.tracks.items()}
        lost = {name for name, trouble in troubles.items() if trouble}
        if lost != asset.lost:
            asset.lost = lost
            self._open_alarms.changed_assets.add(asset.name)
        for name, track in asset.tracks.items():
            if not isinstance(track, MovementTrack):
                continue
            # A stale sensor's readings still count, since they may be a backlog on its way in.
            trouble = None if troubles[name] == "stale" else troubles[name]
            self._watch_for_loss(step, asset, track, trouble)
            if trouble and track.withhold(
                step, f"the sensor is {trouble}", step.time_for(track.name)
            ):
                asset.combine_forecasts(step, name, step.time_for(track.name))

    def _watch_for_loss(
        self, step: Step, asset: Asset, track: MovementTrack, trouble: str | None
    ) -> None:
        name = track.name
        before, jumps_before = self._suspect.pop(name, (None, None))
        if trouble or track.doubted:
            self._suspect[name] = (trouble, track.jumps)
            # An old, unconfirmed jump must not hide a new loss.
            news = trouble != before if trouble else track.jumps != jumps_before
            if news and name not in self.suspended:
                self._escalate(step, asset, track, f"became {trouble}" if trouble else "jumped")
        elif jumps_before is not None:
            for level in ("warning", "evacuate"):
                self._open_alarms.release(step, _loss(asset, name, level, "").key, step.now)

    def _trouble(self, track: Track) -> str | None:
        if track.name in self.suspended:
            return "out of service"
        absence = self._silence.absent.get(track.name)
        return "faulty" if track.unusable and absence != "silent" else absence

    def _escalate(self, step: Step, asset: Asset, track: MovementTrack, fate: str) -> None:
        """Ground that moves destroys sensors, so losing one that was moving is itself a warning."""
        rules = asset.rules_of[track.name]
        tripped = [watch.rule.level for watch in rules if track.name in watch.tripped]
        if not tripped and not track.moving:
            return
        # Only a site that has an evacuation rule gets an evacuation, and with that rule's action.
        grave = any(SEVERITY[level] >= SEVERITY["warning"] for level in tripped)
        evacuations = [watch.rule for watch in rules if watch.rule.level == "evacuate" and grave]
        level: RuleLevel = "evacuate" if evacuations else "warning"
        action = evacuations[0].action if evacuations else "Assume that the movement goes on"
        was = "in alarm" if tripped else "accelerating"
        message = f"{track.name} {fate} while {was}; it may have been destroyed"
        loss = _loss(asset, track.name, level, message, action)
        self._open_alarms.trip(step, loss, step.time_for(track.name))

    def _findings(self) -> Iterator[Finding]:
        clock = {} if self._clock.trusted else {"clock": _WRONG_CLOCK}
        for cause, message in (self.notices | clock).items():
            yield Finding(name=cause, cause=cause, message=message, action="Check the gateway")
        outage = set(self._silence.outage) - self.suspended
        if outage:
            yield Finding(
                name="network",
                cause="silent",
                message=f"many sensors fell silent together, first {_some(sorted(outage))}",
                action="Check the broker, the radio gateway and their power",
                sensors=tuple(sorted(outage)),
            )
        for asset in self._assets.values():
            for name, track in asset.tracks.items():
                if name not in self.suspended and name not in outage:
                    yield from self._sensor_faults(track, asset.risks.get(name))
            blind = [watch for watch in asset.rules if asset.is_blind(watch)]
            sensors = sorted({sensor for watch in blind for sensor in watch.gauges})
            if blind and not outage.issuperset(sensors):
                yield Finding(
                    name="blind",
                    cause="blind",
                    asset=asset.name,
                    message=f"no working sensor is left for {_some([w.rule.name for w in blind])}",
                    action="Watch the asset by other means",
                    sensors=tuple(sensors),
                )

    def _sensor_faults(self, track: Track, risk: RiskTrack | None) -> Iterator[Finding]:
        name, patience = track.name, track.sensor.silent_after
        messages = {cause: f"{name}: {problem}" for cause, problem in track.faults.items()}
        if risk and risk.refusal:
            messages["study"] = f"{name}: its study cannot run: {risk.refusal}"
        absence = self._silence.absent.get(name)
        if absence == "stale":
            messages[absence] = f"{name} has sent only old times for {describe_duration(patience)}"
        elif absence and self._silence.heard_at(name) is None:
            messages[absence] = f"{name} has never reported"
        elif absence:
            messages[absence] = f"{name} has sent nothing usable for {describe_duration(patience)}"
        for cause, message in messages.items():
            yield Finding(
                name=cause,
                cause=cause,
                asset=track.asset,
                sensor=name,
                message=message,
                action=_ACTIONS.get(cause, "Check the sensor"),
                threshold=patience if cause == absence else None,
                sensors=(name,),
            )

    def snapshot(self) -> dict[str, Any]:
        return {
            "suspended": sorted(self.suspended),
            "notices": dict(self.notices),
            "faults": dict(self.faults),
            "suspect": {name: list(doubt) for name, doubt in self._suspect.items()},
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.suspended, self.faults = set(snapshot["suspended"]), dict(snapshot["faults"])
        self.notices = dict(snapshot["notices"])
        self._suspect = {name: (why, jumps) for name, (why, jumps) in snapshot["suspect"].items()}


def _loss(
    asset: Asset, sensor: str, level: RuleLevel, message: str, action: str | None = None
) -> Finding:
    return Finding(
        name="lost while moving",
        cause=LOST_WHILE_MOVING,
        level=level,
        asset=asset.name,
        sensor=sensor,
        message=message,
        action=action,
        sensors=(sensor,),
    )


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_IN_A_MESSAGE
    return ", ".join(names[:_NAMES_IN_A_MESSAGE]) + (f" and {more} more" if more > 0 else "")
