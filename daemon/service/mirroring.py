"""Keep the monitor's two mirrors in the data folder current, and recall them at a start."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from daemon.monitor import mirrors
from daemon.monitor.monitor import Monitor
from daemon.store.mirror_file import MirrorFile

log = logging.getLogger("brinkwatch")
Mirror = TypeVar("Mirror")


class Mirroring:
    def __init__(self, data_dir: Path) -> None:
        self._alarms = MirrorFile(data_dir / "alarms.json")
        self._sensors = MirrorFile(data_dir / "sensors.json")
        self._alarms_are_current = False
        self._mirrored_changes: int | None = None

    def read(self) -> tuple[mirrors.AlarmsMirror, mirrors.SensorsMirror]:
        return _read(self._alarms, mirrors.read_alarms), _read(self._sensors, mirrors.read_sensors)

    def is_due(self, monitor: Monitor) -> bool:
        """Whether `update` would write, though no alarm has changed."""
        changes = monitor.state.lasting_changes
        return changes != self._mirrored_changes or not self._alarms_are_current

    def update(self, monitor: Monitor, alarms_changed: bool) -> None:
        if alarms_changed or not self._alarms_are_current:
            self._alarms_are_current = self._alarms.write(mirrors.alarms_mirror(monitor))
        changes = monitor.state.lasting_changes
        if changes != self._mirrored_changes and self._sensors.write(
            mirrors.sensors_mirror(monitor)
        ):
            self._mirrored_changes = changes


def _read(file: MirrorFile, parse: Callable[[bytes], Mirror]) -> Mirror:
    try:
        return parse(file.content or b"{}")
    except ValueError as error:
        log.warning("a mirror in the data folder cannot be read, and is written anew: %s", error)
        return parse(b"{}")
