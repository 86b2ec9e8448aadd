"""A live study, through real Mosquitto into real InfluxDB."""

import time

import numpy as np

from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.commands import ROOT, Daemon, json_lines
from tests.daemon.studies.texts import CHAIN_STUDY
from tests.servers import MqttPeer, eventually
from tests.sites import BRIDGE, HEAD, WINDOW_SAMPLES, bridge_reference, deck, rule, sensor

RISKY = rule("risky", "warning", 'when = "probability_of_failure"\nabove = 1e-2', asset="bridge")


def test_the_posterior_falls_while_quiet_rises_after_damage_and_alarms(tmp_path, broker, influxdb):
    tables = deck('reference = "deck.npz"\nstudy = "study.toml"') + RISKY
    daemon = Daemon(tmp_path / "risk", broker, tables, influxdb)
    (daemon.folder / "deck.npz").write_bytes(bridge_reference())
    (daemon.folder / "study.toml").write_text(CHAIN_STUDY)
    rng, first = np.random.default_rng(0), time.time() - 86400
    healthy = BRIDGE.accelerations(rng, 10 * WINDOW_SAMPLES)
    damaged = BRIDGE.accelerations(rng, 6 * WINDOW_SAMPLES, loss={1: 0.3})
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
        for number, samples in enumerate(np.split(np.concatenate([healthy, damaged]), 16)):
            packet = Packet(first + number * WINDOW_SAMPLES / BRIDGE.rate_hz, samples)
            peer.publish(daemon.topic("data", "deck"), encode_frame(packet))
            if number == 7:
                eventually(lambda: influxdb.count("risk", "risk", "prior") == 8)
                daemon.kill()
                daemon.start()
        eventually(lambda: influxdb.count("risk", "risk", "prior") == 16)
        (alarm,) = eventually(lambda: peer.events(cause="probability_of_failure"))
    points = influxdb.query("risk", "SELECT * FROM risk")
    posteriors, prior = [point["posterior"] for point in points], points[0]["prior"]
    assert prior > posteriors[0] > posteriors[9]
    assert posteriors[-1] >= alarm["value"] >= 1e-2 > prior


def test_a_sensor_that_reports_a_damage_size_gets_a_probability_of_failure(tmp_path):
    study = ROOT / "examples/studies/delamination.toml"
    tables = sensor("size", f'kind = "other"\nstudy = "{study}"', asset="bridge") + RISKY
    (tmp_path / "site.toml").write_text(HEAD + tables)
    (tmp_path / "log.csv").write_text("time_s,size\n0,2\n60,10\n120,25\n")
    events = json_lines("replay", tmp_path / "log.csv", "--site", tmp_path)
    small, middle, large = (event["posterior"] for event in events if event["type"] == "risk")
    assert small < middle < large
    assert [event["name"] for event in events if event["type"] == "alarm"] == ["risky"]
