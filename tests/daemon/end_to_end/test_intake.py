"""What the daemon does with what arrives, and with brokers that come and go."""

import json
import socket
import subprocess
import time

import pytest

from daemon.errors import InputError, OperationError
from tests.commands import COMMAND, ROOT, Daemon, brinkwatch, in_process, json_lines
from tests.inside import Inside
from tests.servers import Mosquitto, MqttPeer, eventually
from tests.sites import fast, sensor


def retained(broker, daemon, *levels):
    with MqttPeer(broker, daemon.topic(*levels), "end") as newcomer:
        newcomer.publish("end", b"{}")
        eventually(lambda: any(message.topic == "end" for message in newcomer.received))
        return newcomer.events(under=daemon.name)


def test_junk_is_kept_counted_and_acknowledged_and_stops_nothing(tmp_path, broker, influxdb):
    now = round(time.time())
    with (
        Inside(tmp_path / "junk", broker, sensor("a"), influxdb) as daemon,
        MqttPeer(broker) as peer,
    ):
        topic = daemon.topic("data", "a")
        for _ in range(30):  # more than the broker's window of unacknowledged messages
            peer.publish(topic, b"{oops")
        peer.publish(topic, b'{"time": 1, "value": NaN}')
        peer.publish(topic, b" " * 3_000_000)
        peer.publish(topic, {"time": now + 86400, "value": 1})
        peer.publish(daemon.topic("data", "typo"), {"time": now, "value": 1})
        for offset, value in [(0, 1), (0, 1), (-5, 2), (-5, 2), (0, 9), (1, 3)]:
            peer.publish(topic, {"time": now + offset, "value": value})
        daemon.wait_for_readings(3)
        daemon.wait_until_delivered()
        running = daemon.status()
        daemon.stop()
    counts = {key: running["sensors"]["a"][key] for key in ("readings", "late", "duplicates")}
    assert counts == {"readings": 3, "late": 1, "duplicates": 2}
    assert running["rejects"] == 35
    reasons = [reject["reason"] for reject in running["latest_rejects"][:6]]
    expected = ["second value", "no sensor", "future", "3,000,000 bytes", "not finite", "JSON"]
    assert all(words in reason for words, reason in zip(expected, reasons, strict=True)), reasons
    assert [row["value"] for row in influxdb.query("junk", "SELECT * FROM reading")] == [2, 1, 3]
    stopped = daemon.status()  # with one more checkpoint in the store
    assert stopped == running | {"running": False, "store_bytes": stopped["store_bytes"]}
    assert "NOT RUNNING" in in_process("status", daemon.site)


def test_nothing_acknowledged_is_lost_when_the_daemon_is_killed(tmp_path, broker, influxdb):
    first, total = round(time.time()) - 5000, 4000
    with (
        Daemon(tmp_path / "kills", broker, sensor("a"), influxdb) as daemon,
        MqttPeer(broker) as peer,
    ):
        for number in range(total):
            peer.send(daemon.topic("data", "a"), {"time": first + number, "value": number})
            if number % 1000 == 999:
                daemon.wait_for_readings(number - 950)
                daemon.kill()
                daemon.start()
        eventually(lambda: influxdb.count("kills") == total)
        tally = daemon.ask(lambda store: store.history.tallies()["a"])
    assert (tally.readings, tally.late) == (total, 0)


def test_sensors_may_publish_at_any_quality_of_service(tmp_path, broker):
    first = round(time.time()) - 100
    with Inside(tmp_path / "qos", broker, sensor("a")) as daemon, MqttPeer(broker) as peer:
        for number in range(90):
            reading = {"time": first + number, "value": 1}
            peer.send(daemon.topic("data", "a"), reading, qos=number % 3)
        daemon.wait_for_readings(90)
        assert daemon.status()["sensors"]["a"]["duplicates"] == 0


def test_status_goes_online_and_offline_on_a_clean_stop_and_on_a_kill(tmp_path, broker):
    daemon = Daemon(tmp_path / "status", broker, sensor("a"))
    with MqttPeer(broker, daemon.topic("status", "main")) as peer:
        for count, end in enumerate((daemon.stop, daemon.kill), start=1):
            daemon.start()
            eventually(lambda count=count: len(peer.events(state="online")) == count)
            end()
            eventually(lambda count=count: len(peer.events(state="offline")) == count)
    assert retained(broker, daemon, "status", "+") == [{"state": "offline"}]
    assert daemon.log.count("stopped cleanly") == 1


def test_after_a_broker_forgets_everything_data_flow_and_alarms_are_retained_again(tmp_path):
    broker = Mosquitto(tmp_path / "mosquitto", persistent=False)
    with broker, Inside(tmp_path / "amnesia", broker, sensor("a") + fast()) as daemon:
        with MqttPeer(broker) as peer:
            daemon.trip(peer)
        alarms = eventually(lambda: retained(broker, daemon, "alarms", "+"))
        broker.stop()
        broker.start()
        assert eventually(lambda: retained(broker, daemon, "alarms", "+")) == alarms
        assert retained(broker, daemon, "assets", "slope")[0]["level"] == "warning"
        with MqttPeer(broker) as peer:
            peer.publish(daemon.topic("data", "a"), {"time": time.time(), "value": 5})
        daemon.wait_for_readings(3)


def test_the_daemon_outwaits_a_broker_that_accepts_and_says_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("daemon.links.mqtt.broker._TIMEOUT_S", 2.0)
    broker = Mosquitto(tmp_path / "mosquitto")
    daemon = Inside(tmp_path / "mute", broker, sensor("a"))
    with socket.create_server(("127.0.0.1", broker.port)) as mute:
        daemon.start(wait=False)
        connection, _ = mute.accept()
    with connection, broker:
        try:
            daemon.wait_for_log("timed out")
            eventually(lambda: retained(broker, daemon, "status", "+"))
        finally:
            daemon.stop()


def test_an_operator_follows_acknowledges_and_resets_an_evacuation(tmp_path, broker):
    daemon = Daemon(tmp_path / "ops", broker, sensor("a") + fast("evacuate"))
    follow = [*COMMAND, "alarms", daemon.site, "--follow", "--json"]
    with (
        daemon,
        MqttPeer(broker) as peer,
        subprocess.Popen(follow, stdout=-1, cwd=ROOT) as follower,
    ):
        try:
            daemon.trip(peer)
            raised = json.loads(follower.stdout.readline())
            assert json_lines("alarms", daemon.site) == [raised]
            who = (daemon.site, raised["id"], "--by", "night shift")
            assert "still holds on a" in brinkwatch("reset", *who, status=2).stderr
            with pytest.raises(InputError, match="evacuation"):
                in_process("shelve", *who, "--until", "1 h")
            in_process("ack", *who)
            assert json.loads(follower.stdout.readline())["by"] == "night shift"

            daemon.kill()
            daemon.start()
            peer.publish(daemon.topic("data", "a"), {"time": time.time() + 20, "value": 5})
            latched = json.loads(follower.stdout.readline())
            assert (latched["state"], latched["active"]) == ("returned", True)

            daemon.stop()
            assert "not running" in in_process("reset", *who)
            daemon.start()
            assert json.loads(follower.stdout.readline())["state"] == "cleared"
            eventually(lambda: not retained(broker, daemon, "alarms", "+"))
        finally:
            follower.terminate()
    assert follower.returncode == 0


def test_a_second_daemon_on_one_folder_is_turned_away(tmp_path, broker):
    with Inside(tmp_path / "twice", broker, sensor("a")) as daemon:
        assert "already running" in brinkwatch("run", daemon.site, status=1).stderr


def test_check_tries_both_connections(tmp_path, broker, influxdb):
    daemon = Daemon(tmp_path / "checked", broker, sensor("a") + fast(), influxdb)
    report = in_process("check", daemon.site)
    assert report.count("is reachable") == 2
    assert "the rule fast has no action" in report
    broker.stop()
    with pytest.raises(OperationError, match=r"mqtt\.url"):
        in_process("check", daemon.site)
