"""A simulated bridge, through real Mosquitto and the daemon into real InfluxDB."""

import json
import time

import numpy as np
import pytest

from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.commands import Daemon, in_process
from tests.servers import MqttPeer, eventually
from tests.sites import BRIDGE, DAMAGE, WINDOW_SAMPLES, deck, rule

WINDOW_S = WINDOW_SAMPLES / BRIDGE.rate_hz
START = "2026-01-01T00:00:00Z"
START_S = 1_767_225_600


def test_on_five_seeds_health_raises_nothing_and_a_5_percent_loss_alarms(
    tmp_path, broker, influxdb
):
    folder, seeds, tables = tmp_path / "bridges", range(5), ""
    folder.mkdir()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        np.save(folder / "healthy.npy", BRIDGE.accelerations(rng, 40 * WINDOW_SAMPLES))
        options = ("--rate", 20, "--window", f"{WINDOW_S}s", "--out", folder / f"{seed}.npz")
        in_process("baseline", folder / "healthy.npy", *options)
        healthy = BRIDGE.accelerations(rng, 100 * WINDOW_SAMPLES)
        damaged = BRIDGE.accelerations(rng, 6 * WINDOW_SAMPLES, loss={seed % 4: 0.05})
        np.save(folder / f"{seed}.npy", np.concatenate([healthy, damaged]))
        tables += deck(f'reference = "{seed}.npz"', name=f"deck{seed}")
        keys = f'when = "vibration"\nwindows = 3\nof = 4\nsensors = ["deck{seed}"]'
        tables += rule(f"damage{seed}", "warning", keys, asset="bridge")

    daemon = Daemon(folder, broker, tables, influxdb)
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as operator:
        where = ("--site", daemon.site, "--sensor", "deck0", "--start", START)
        in_process("publish", folder / "0.npy", *where, "--live")
        # The others send a window a packet, which is a twentieth of the messages.
        for seed in seeds[1:]:
            for number, samples in enumerate(np.split(np.load(folder / f"{seed}.npy"), 106)):
                frame = encode_frame(Packet(START_S + number * WINDOW_S, samples))
                operator.publish(daemon.topic("data", f"deck{seed}"), frame)
        eventually(lambda: influxdb.count(daemon.name, "vibration", "statistic") == 5 * 106)
        eventually(lambda: len(operator.events(cause="vibration")) == 5)
        daemon.wait_until_delivered()

    alarms = influxdb.query(daemon.name, "SELECT * FROM alarm")
    assert sorted((a["name"], a["state"]) for a in alarms) == [
        (f"damage{s}", "raised") for s in seeds
    ]
    for alarm in alarms:
        assert 100 < round((alarm["time"] / 1e9 - START_S) / WINDOW_S) <= 106
    points = influxdb.query(daemon.name, "SELECT * FROM vibration WHERE sensor = 'deck0'")
    replayed = in_process("replay", folder / "0.npy", "--reference", folder / "0.npz", "--json")
    replayed = map(json.loads, replayed.splitlines())
    assert [p["statistic"] for p in points] == pytest.approx([e["statistic"] for e in replayed])
    assert points[0]["f1_hz"] == pytest.approx(BRIDGE.frequencies_hz()[0], rel=0.02)


def test_the_daemon_learns_a_reference_and_renews_it_after_a_repair(tmp_path, broker):
    tables = deck(f'learn_for = "{20 * WINDOW_S} s"\nwindow = "{WINDOW_S} s"') + DAMAGE
    daemon, rng = Daemon(tmp_path / "learner", broker, tables), np.random.default_rng(0)
    clock = time.time() - 86400

    def shake(windows, **keys):
        nonlocal clock
        for samples in np.split(
            BRIDGE.accelerations(rng, windows * WINDOW_SAMPLES, **keys), windows
        ):
            peer.publish(daemon.topic("data", "deck"), encode_frame(Packet(clock, samples)))
            clock += WINDOW_S

    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        shake(20)
        eventually(lambda: peer.events(name="blind", state="returned"))
        shake(4, loss={1: -0.2})
        eventually(lambda: peer.events(name="damage", state="raised"))

        in_process("renew", daemon.site, "deck", "--by", "engineer", "--comment", "strengthened")
        eventually(lambda: peer.events(name="damage", state="cleared"))
        shake(20, loss={1: -0.2})
        eventually(lambda: len(peer.events(name="blind", state="returned")) == 2)
        daemon.kill()
        daemon.start()
        shake(8, loss={1: -0.2})
        daemon.wait_for_readings(52)
        assert daemon.status()["sensors"]["deck"]["latest"]["statistic"] is not None
        assert len(peer.events(name="damage", state="raised")) == 1
    assert len(list((daemon.folder / "data" / "references").iterdir())) == 2
