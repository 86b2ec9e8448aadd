"""What operators may do. Each action returns the reason for refusing it, or None."""

from collections.abc import Mapping

from daemon.monitor.alarms.open_alarms import Alarm, OpenAlarms
from daemon.monitor.asset import Asset, Track
from daemon.monitor.events import Step
from daemon.monitor.health.faults import Health
from daemon.monitor.inputs import Command
from daemon.monitor.tracks.movement import MovementTrack
from daemon.monitor.tracks.vibration import VibrationTrack

LONGEST_SHELF_S = 30 * 86400.0


class Commands:
    def __init__(
        self, assets: Mapping[str, Asset], health: Health, open_alarms: OpenAlarms
    ) -> None:
        self._assets, self._health, self._open_alarms = assets, health, open_alarms

    def obey(self, step: Step, command: Command) -> str | None:
        if command.action in ("suspend", "resume", "renew"):
            for asset in self._assets.values():
                if track := asset.tracks.get(command.target):
                    return self._on_sensor(step, command, asset, track)
            return f"the site has no sensor {command.target!r}"
        for alarm in self._open_alarms.alarms.values():
            if alarm.id == command.target:
                return self._on_alarm(step, command, alarm)
        return f"no open alarm has the id {command.target!r}"

    def _on_alarm(self, step: Step, command: Command, alarm: Alarm) -> str | None:
        if command.action == "reset":
            return self._reset(step, command, alarm)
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

    def _reset(self, step: Step, command: Command, alarm: Alarm) -> str | None:
        key = alarm.finding.key
        asset = self._assets.get(alarm.finding.asset or "")
        watch = next((watch for watch in asset.rules if watch.key == key), None) if asset else None
        if asset and watch and (witnesses := watch.witnesses(asset.lost)):
            return f"its condition still holds on {', '.join(witnesses)}"
        if key in self._health.faults and not self._confirm(step, asset, alarm):
            return "the fault still holds; mend it, shelve it, or suspend the sensor"
        if not self._open_alarms.move(step, alarm, "reset", step.now, command):
            return "it is shelved"
        if watch:
            watch.rearm()
        return None

    def _confirm(self, step: Step, asset: Asset | None, alarm: Alarm) -> bool:
        """Resetting the fault of a jump says that a person has looked, and all is well."""
        track = asset.tracks.get(alarm.finding.sensor or "") if asset else None
        if not (asset and isinstance(track, MovementTrack) and alarm.phase != "shelved"):
            return False
        if not track.confirm(alarm.finding.cause):
            return False
        for watch in asset.rules_of[track.name]:
            watch.gauges[track.name].forget()
        step.health_changed = True
        return True

    def _on_sensor(self, step: Step, command: Command, asset: Asset, track: Track) -> str | None:
        suspended = self._health.suspended
        if command.action == "renew":
            if not isinstance(track, VibrationTrack):
                return f"{track.name} is not an accelerometer"
            if refusal := track.renew(step):
                return refusal
            self._withdraw(step, command, asset, track.name)
        elif (track.name in suspended) == (command.action == "suspend"):
            return (
                f"{track.name} is already {'out of' if track.name in suspended else 'in'} service"
            )
        elif command.action == "suspend":
            suspended.add(track.name)
            self._withdraw(step, command, asset, track.name)
        else:
            suspended.remove(track.name)
        self._open_alarms.changed_assets.add(asset.name)
        step.health_changed = True
        return None

    def _withdraw(self, step: Step, command: Command, asset: Asset, sensor: str) -> None:
        """Ends the alarms that rest on this sensor alone. An evacuation stays latched."""
        ended = {watch.key for watch in asset.rules_of[sensor] if watch.forget({sensor})}
        for key, alarm in list(self._open_alarms.alarms.items()):
            its_own = alarm.finding.sensors == (sensor,) and not alarm.holds
            if key in ended or its_own or alarm.finding.sensor == sensor:
                if alarm.latches:
                    self._open_alarms.release(step, key, step.now)
                else:
                    self._open_alarms.move(step, alarm, "withdraw", step.now, command)
