"""The readings in the store fixtures, and those that follow them."""

import json
import math

from daemon.monitor.inputs import Message
from tests.timeline import EPOCH

FAILURE_S, HELD_BACK = 300, 40
RECORD = [(t, -20 * math.log(1 - t / FAILURE_S) + 0.002 * (t % 3)) for t in range(FAILURE_S - 10)]


def message(at, sensor, payload):
    return Message(at, f"brinkwatch/test/data/{sensor}", payload)


def reading(sensor, second, value):
    payload = json.dumps({"time": EPOCH + second, "value": value}).encode()
    return message(EPOCH + second, sensor, payload)
