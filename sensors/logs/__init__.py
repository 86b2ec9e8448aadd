"""Recorded files to readings."""

from sensors.errors import LogError
from sensors.logs.accelerations import AccelerationLog, read_accelerations
from sensors.logs.log import Log, open_log
from sensors.logs.options import LogOptions

__all__ = ["AccelerationLog", "Log", "LogError", "LogOptions", "open_log", "read_accelerations"]
