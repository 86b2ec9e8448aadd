"""Every condition of a trigger-action plan, live and in replay."""

import signal
import time

import numpy as np

from tests.commands import Daemon, json_lines
from tests.servers import MqttPeer, eventually
from tests.sites import rule, sensor

WET = 'when = "total", above = "50 mm", over = "12 h"'
FAST = 'when = "velocity", above = "3 mm/h", over = "3 h", sensors = ["e"]'
HIGH = 'when = "value", above = "60 kPa"'
CONDITIONS = {
    "wet": WET.replace(", ", "\n"),
    "high": HIGH.replace(", ", "\n"),
    "curve": 'when = "intensity_duration"\ncurve = [["1 h", "20 mm"], ["24 h", "70 mm"]]',
    "robust": FAST.replace(", ", "\n") + '\nfit = "robust"',
    "faster": 'when = "acceleration"\nabove = "0.3 mm/h2"\nover = "6 h"\nsensors = ["e"]',
    "turned": 'when = "displacement"\nabove = "60 mm"\nsince = 2020-01-01\nsensors = ["p"]',
    "both": f'when = "all"\nconditions = [{{ {WET} }}, {{ {FAST} }}]',
    "either": f'when = "any"\nconditions = [{{ {HIGH} }}, {{ {FAST} }}]',
}
TABLES = (
    sensor("r", 'kind = "rain"\nreports = "counter"', silent_after="3 h")
    + sensor("w", 'kind = "other"', unit="kPa", silent_after="3 h")
    + sensor("e", silent_after="3 h")
    + sensor("p", 'components = ["east", "north"]', silent_after="3 h")
    + "".join(rule(name, "warning", keys) for name, keys in CONDITIONS.items())
)


def storm():
    """Rows of time, rain, pressure, extension, east and north, for the 48 hours before now."""
    hours = np.arange(48.0)
    speed = np.clip(8 - 0.8 * abs(hours - 26), 0, None)
    rain = np.cumsum(7.0 * (abs(hours - 20) < 6))
    times = time.time() // 60 * 60 - 3600 * (48 - hours)
    pressure = 40 + np.clip(30 - 3 * abs(hours - 24), 0, None)
    moved = np.cumsum(speed)
    return np.column_stack([times, rain, pressure, moved, 0.6 * moved, -0.8 * moved]).tolist()


def told(events):
    return sorted({(e["name"], e["state"], e["time"], e["message"]) for e in events if e["name"]})


def test_each_condition_alarms_live_as_in_replay_through_a_crash_and_a_reload(tmp_path, broker):
    daemon, rows, log = Daemon(tmp_path / "plan", broker, TABLES), storm(), tmp_path / "log.csv"
    lines = (",".join(map(repr, row)) for row in rows)
    log.write_text("\n".join(["time,r,w,e,p.east,p.north", *lines]))
    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        for hour, (at, rain, pressure, moved, *axes) in enumerate(rows):
            for name, value in (("r", rain), ("w", pressure), ("e", moved)):
                peer.publish(daemon.topic("data", name), {"time": at, "value": value})
            peer.publish(daemon.topic("data", "p"), {"time": at, "values": axes})
            if hour in (19, 24, 47):
                daemon.wait_for_readings(6 * (hour + 1))
            if hour == 19:
                daemon.kill()
                daemon.start()
            if hour == 24:
                daemon.site.write_text(daemon.site.read_text() + "# edited\n")
                daemon.process.send_signal(signal.SIGHUP)
                daemon.wait_for_log("mqtt: connected", 3)
        daemon.wait_until_delivered()
        replayed = told(json_lines("replay", log, "--site", daemon.site, type="alarm"))
        assert {name for name, state, *_ in replayed if state == "raised"} == set(CONDITIONS)
        eventually(lambda: len(told(peer.events(type="alarm"))) >= len(replayed))
        assert told(peer.events(type="alarm")) == replayed
