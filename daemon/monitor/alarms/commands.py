"""What operators may do, and the reason wherever they may not."""

from collections.abc import Mapping
from itertools import count

from daemon.monitor.alarms.alarm import LATE_DATA, MANUAL, Alarm, Finding
from daemon.monitor.alarms.danger import standing_danger
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.asset import Asset
from daemon.monitor.events import Answer
from daemon.monitor.health.faults import Faults
from daemon.monitor.inputs import Command
from daemon.monitor.step import Step
from daemon.monitor.tracks.scalar import ScalarTrack
from daemon.monitor.tracks.track import Track
from daemon.monitor.tracks.vibration import VibrationTrack
from daemon.site.quantities import some_of
from daemon.site.windows import LONGEST_WINDOW_S

LONGEST_SHELF_S = 30 * 86400.0
NEEDS_OVERRIDE = "to reset all the same, override with a comment"
_ACTIONS = {"watch": "Inspect it", "warning": "Call the engineer", "evacuate": "Clear the area"}


class Commands:
    def __init__(self, assets: Mapping[str, Asset], faults: Faults, open_alarms: OpenAlarms):
        self._assets, self._faults, self._open_alarms = assets, faults, open_alarms

    def obey(self, step: Step, command: Command) -> Answer:
        if command.action in ("window", "raise", "note"):
            return self._on_asset(step, command)
        if command.action in ("suspend", "resume", "renew", "accept"):
            for asset in self._assets.values():
                if track := asset.tracks.get(command.target):
                    return Answer(command, self._on_sensor(step, command, asset, track))
            return Answer(command, f"the site has no sensor {command.target!r}")
        for alarm in self._open_alarms.alarms.values():
            if alarm.id != command.target:
                continue
            if command.action == "reset":
                return self._reset(step, command, alarm)
            return Answer(command, self._on_alarm(step, command, alarm))
        return Answer(command, f"no open alarm has the id {command.target!r}")

    def _on_alarm(self, step: Step, command: Command, alarm: Alarm) -> str | None:
        if command.action == "shelve":
            return self._shelve(step, command, alarm)
        if command.action == "unshelve":
            return None if self._open_alarms.unshelve(step, alarm, command) else "it is not shelved"
        if self._open_alarms.move(step, alarm, "acknowledge", step.now, command):
            return None
        return "it is shelved" if alarm.phase == "shelved" else "it is already acknowledged"

    def _shelve(self, step: Step, command: Command, alarm: Alarm) -> str | None:
        if alarm.latches:
            return "an evacuation cannot be shelved; reset it once the danger has passed"
        if command.until is None or not step.now < command.until <= step.now + LONGEST_SHELF_S:
            return f"a shelf must end within the next {LONGEST_SHELF_S / 86400:.0f} days"
        self._open_alarms.move(step, alarm, "shelve", step.now, command)
        return None

    def _reset(self, step: Step, command: Command, alarm: Alarm) -> Answer:
        asset, danger = self._assets.get(alarm.finding.asset or ""), None
        if alarm.phase == "shelved":
            return Answer(command, "it is shelved")
        if alarm.finding.level == "fault":
            seen = alarm.finding.cause == LATE_DATA
            if alarm.holds and not (seen or self._faults.confirm(step, alarm)):
                refusal = "the fault still holds; mend it, shelve it, or suspend the sensor"
                return Answer(command, refusal)
        elif asset:
            danger = "; ".join(dict.fromkeys(standing_danger(asset, alarm, self._open_alarms)))
            if danger and not (command.override and command.comment):
                return Answer(command, f"{danger}; {NEEDS_OVERRIDE}")
            asset.dismiss(alarm.finding.key)
        self._open_alarms.move(step, alarm, "reset", step.now, command)
        return Answer(command, None, danger or None)

    def _on_sensor(self, step: Step, command: Command, asset: Asset, track: Track) -> str | None:
        if relearns := command.action in ("renew", "accept"):
            if not isinstance(track, VibrationTrack):
                return f"{track.name} is not an accelerometer"
            if refusal := track.renew(step) if command.action == "renew" else track.accept(step):
                return refusal
        elif track.suspended == (command.action == "suspend"):
            return f"{track.name} is already {'out of' if track.suspended else 'in'} service"
        axes = track.inputs if isinstance(track, ScalarTrack) and track.sensor.components else []
        for each in (track, *axes):
            if not relearns:
                each.set_suspended(step, command.action == "suspend")
            if command.action != "resume":
                self._withdraw(step, command, asset, each)
            step.to_review.add(each.name)
        step.changed_assets.add(asset.name)
        return None

    def _on_asset(self, step: Step, command: Command) -> Answer:
        if (asset := self._assets.get(command.target)) is None:
            known = some_of(list(self._assets), most=20)
            return Answer(command, f"the site has no asset {command.target!r}; it has {known}")
        if command.action == "raise":
            return Answer(command, None, remark=f"Its id is {self._raise(step, command, asset)}.")
        # A note is its line in the audit trail.
        is_note = command.action == "note"
        return Answer(command, None if is_note else self._on_window(step, command, asset))

    def _raise(self, step: Step, command: Command, asset: Asset) -> str:
        """Each observation is an alarm of its own, so that a second one is news too."""
        assert command.level
        taken = {alarm.finding.name for alarm in self._open_alarms.of_asset(asset.name).values()}
        names = (f"observation {number}".removesuffix(" 1") for number in count(1))
        # Rules of one level may ask for different things, and then none speaks for them all.
        actions = {w.rule.action for w in asset.rules if w.rule.level == command.level} - {None}
        finding = Finding(
            name=next(name for name in names if name not in taken),
            cause=MANUAL,
            level=command.level,
            asset=asset.name,
            message=command.message or "",
            action=actions.pop() if len(actions) == 1 else _ACTIONS[command.level],
        )
        self._open_alarms.trip(step, finding, step.now, command)
        return self._open_alarms.alarms[finding.key].id

    def _on_window(self, step: Step, command: Command, asset: Asset) -> str | None:
        if command.until is not None and not 0 < command.until - step.now <= LONGEST_WINDOW_S:
            return f"a window must end within the next {LONGEST_WINDOW_S / 3600:.0f} h"
        if command.until is None and not asset.windows.state.until > step.now:
            return "no window has been declared for it"
        asset.windows.declare(step.now, command.until or step.now)
        step.changed_assets.add(asset.name)
        return None

    def _withdraw(self, step: Step, command: Command, asset: Asset, track: Track) -> None:
        """Ends the alarms that rest on this sensor alone. An evacuation stays latched."""
        ended = set(self._open_alarms.of_sensor(track.name) if track.suspended else ())
        for watch, vote in asset.votes_of[track.name]:
            vote.dismiss(forget=True)
            if watch.holds and not watch.condition.evidence():
                ended.add(watch.key)
        for key, alarm in list(self._open_alarms.of_asset(asset.name).items()):
            if key in ended or (alarm.finding.sensors == (track.name,) and not alarm.holds):
                if alarm.latches:
                    self._open_alarms.release(step, key, step.now)
                else:
                    self._open_alarms.move(step, alarm, "withdraw", step.now, command)
