"""Other people's wire formats, through real Mosquitto."""

import subprocess

import pytest

from tests.commands import COMMAND, ROOT, Daemon
from tests.servers import MqttPeer
from tests.wire import EXAMPLES, sourced


def test_every_format_reaches_influxdb(tmp_path, broker, influxdb):
    tables = "".join(table for table, _ in EXAMPLES.values())
    with Daemon(tmp_path / "formats", broker, tables, influxdb) as daemon, MqttPeer(broker) as peer:
        for _, messages in EXAMPLES.values():
            for topic, payload in messages:
                peer.publish(topic, payload)
        daemon.wait_for_readings(len(EXAMPLES))
        daemon.wait_until_delivered()
    stored = {
        row["sensor"]: row["value"] for row in influxdb.query("formats", "SELECT * FROM reading")
    }
    assert stored == pytest.approx(dict.fromkeys(EXAMPLES, 12.5))
    (levels,) = influxdb.query("formats", "SELECT * FROM health WHERE sensor = 'chirpstack'")
    assert (levels["battery"], levels["signal"]) == (3.6, -90)


def test_a_changed_topic_is_followed_under_a_persistent_session(tmp_path, broker):
    with MqttPeer(broker) as peer:
        with Daemon(tmp_path / "moved", broker, sourced("a", "old", "number")) as daemon:
            daemon.stop()
        with Daemon(tmp_path / "moved", broker, sourced("a", "new", "number")) as daemon:
            peer.publish("old", b"1")
            peer.publish("new", b"2")
            daemon.wait_for_readings(1)
            status = daemon.status()
    assert (status["sensors"]["a"]["last_value"], status["rejects"]) == (2, 0)


def test_check_listen_shows_what_arrives_and_how_it_is_understood(tmp_path, broker):
    table, (uplink,) = EXAMPLES["chirpstack"]
    site = Daemon(tmp_path / "listen", broker, table).site
    listening = subprocess.Popen(
        [*COMMAND, "check", site, "--listen", "--seconds", "3"],
        stdout=-1,
        stderr=-1,
        text=True,
        cwd=ROOT,
    )
    with listening, MqttPeer(broker) as peer:
        assert "Listening" in listening.stderr.readline()
        peer.publish(*uplink)
        peer.publish("elsewhere/sensor", b"\x1b[2Jhello")
        shown = listening.stdout.read()
    assert "chirpstack = 12.5 at 2026-01-01 00:00:00 UTC" in shown
    assert "battery 3.6, signal -90" in shown
    assert "elsewhere/sensor\n  unmapped\n   [2Jhello" in shown
