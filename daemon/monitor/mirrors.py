"""What must outlive a damaged store, as JSON: the open alarms, and the sensors' lasting parts."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct

from daemon.monitor.alarms.alarm import Alarm, Told
from daemon.monitor.carry_over import take_mirrored
from daemon.monitor.events import Output
from daemon.monitor.monitor import Monitor
from daemon.monitor.parts import Saved

ALARMS_FORMAT, SENSORS_FORMAT = 2, 1


class AlarmsMirror(Struct):
    alarms: list[tuple[int, Alarm]] = []
    """Each with its latest `seq`."""
    format: int = ALARMS_FORMAT
    closed: dict[str, int] = {}
    """The latest `seq` of the others, so that a reset is not forgotten. Since format 2."""


class SensorsMirror(Struct):
    changes: int = 0
    parts: list[Saved] = []
    format: int = SENSORS_FORMAT


def alarms_mirror(monitor: Monitor) -> bytes:
    """Faults are left out, since they find themselves."""
    alarms, sequence = monitor.open_alarms.alarms, monitor.open_alarms.sequence
    kept = {key: seq for key, seq in sequence.items() if key.split("/")[1] != "fault"}
    open_ = [(kept.pop(key), alarm) for key, alarm in alarms.items() if key in kept]
    return msgspec.json.encode(AlarmsMirror(open_, closed=kept))


def sensors_mirror(monitor: Monitor) -> bytes:
    parts = [part.save() for part in monitor.parts if part.lasting]
    return msgspec.json.encode(SensorsMirror(monitor.state.lasting_changes, parts))


def read_alarms(content: bytes) -> AlarmsMirror:
    """Raises ValueError."""
    return msgspec.json.decode(content, type=AlarmsMirror)


def read_sensors(content: bytes) -> SensorsMirror:
    """Raises ValueError."""
    return msgspec.json.decode(content, type=SensorsMirror)


def recall(
    monitor: Monitor,
    now: float,
    stored: Iterable[Told] | None,
    alarms: AlarmsMirror,
    sensors: SensorsMirror,
) -> list[Output]:
    take_mirrored(monitor, sensors.changes, sensors.parts)
    sequence = {alarm.finding.key: seq for seq, alarm in alarms.alarms}
    closed = {key: seq for key, seq in alarms.closed.items() if key not in sequence}
    # The open ones go first, so that an alarm that was only renamed is not taken for closed.
    return monitor.recall(now, stored, [alarm for _, alarm in alarms.alarms], sequence | closed)
