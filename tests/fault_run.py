"""One stream of messages, sent through a calm site and through one where everything fails."""

import math
import random
import time

import numpy as np

from tests.commands import Daemon
from tests.servers import InfluxDb, Mosquitto, MqttPeer
from tests.sites import COLLAPSE, fast, sensor

SENSORS = [f"s{number}" for number in range(10)]
TABLES = "".join(sensor(name, silent_after="30 d") for name in SENSORS) + COLLAPSE + fast()


def stream(count, seed):
    """Each sensor runs up to a failure, rests, and does so again, out of step with the others."""
    rng, steps = np.random.default_rng(seed), count // len(SENSORS)
    first, moved = math.floor(time.time()) - steps, np.zeros(len(SENSORS))
    for step in range(steps):
        phase = (step + 37 * np.arange(len(SENSORS))) % 900
        moved += np.where(phase < 380, 20 / np.maximum(400 - phase, 1), 0.001)
        for name, value in zip(SENSORS, moved + rng.normal(0, 0.002, len(SENSORS)), strict=True):
            yield name, {"time": first + step, "value": float(value)}


def run(folder, messages, kills, seed):
    """What InfluxDB holds in the end, without the faults and the times of receipt."""
    folder.mkdir()
    rng, broker, influxdb = random.Random(seed), Mosquitto(folder / "mq"), InfluxDb(folder / "db")
    troubles = ["kill"] * kills + ["broker", "influxdb"] * math.ceil(kills / 5)
    due = dict(zip(rng.sample(range(len(messages)), len(troubles)), troubles, strict=True))
    with broker, influxdb, Daemon(folder / "site", broker, TABLES, influxdb) as daemon:
        with MqttPeer(broker) as peer:
            for number, (name, reading) in enumerate(messages):
                peer.send(daemon.topic("data", name), reading)
                if number in due or number % 1000 == 999:
                    daemon.wait_for_readings(number - rng.randint(0, 200))
                    inflict(due.get(number), daemon, broker, influxdb)
                if due.get(number) == "broker":
                    # While paho reconnects, a new message can overtake those that it must resend.
                    daemon.wait_for_readings(number + 1)
            daemon.wait_for_readings(len(messages))
        if not influxdb.process:
            influxdb.start()
        daemon.wait_until_delivered()
        counted = sum(sensor["readings"] for sensor in daemon.status()["sensors"].values())
        found = {
            "readings": influxdb.query("site", "SELECT * FROM reading"),
            "forecasts": influxdb.query("site", "SELECT * FROM forecast"),
            "alarms": influxdb.query("site", "SELECT * FROM alarm WHERE \"level\" != 'fault'"),
        }
    for alarm in found["alarms"]:
        del alarm["received_at"], alarm["site_hash"]
    return found | {"counted": counted}


def inflict(trouble, daemon, broker, influxdb):
    if trouble == "kill":
        daemon.kill()
        daemon.start(wait=False)
    elif trouble == "broker":
        broker.stop()
        broker.start()
    elif trouble == "influxdb":
        (influxdb.stop if influxdb.process else influxdb.start)()


def compare(folder, count, kills, seed):
    """Raises AssertionError unless both runs end alike; returns how much was compared."""
    messages = list(stream(count, seed))
    calm = run(folder / "calm", messages, 0, seed)
    troubled = run(folder / "troubled", messages, kills, seed)
    assert troubled.pop("counted") == calm.pop("counted") == len(calm["readings"]) == count
    assert {alarm["level"] for alarm in calm["alarms"]} == {"warning", "evacuate"}
    for kind, rows in calm.items():
        assert sorted(map(repr, troubled[kind])) == sorted(map(repr, rows)), kind
    return {kind: len(rows) for kind, rows in calm.items()}
