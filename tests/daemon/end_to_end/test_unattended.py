"""Years on a gateway: power cuts, outages, full disks and damaged files."""

import json
import os
import resource
import signal
import socket
import time

import pytest
import trustme

from daemon.errors import OperationError
from daemon.store.database import FILE_NAME
from tests import fault_run
from tests.commands import Daemon, in_process, json_lines
from tests.inside import Inside
from tests.receivers import HttpReceiver
from tests.servers import Mosquitto, MqttPeer, eventually
from tests.sites import contact, fast, sensor, subscription


def test_kills_and_outages_change_no_reading_forecast_or_alarm(tmp_path):
    assert fault_run.compare(tmp_path, count=6000, kills=5, seed=1)["alarms"] > 2


def test_after_an_outage_alarms_and_current_forecasts_go_before_the_backlog(tmp_path, broker):
    uplink, now = HttpReceiver(), time.time()
    tables = sensor("a") + sensor("old", 'kind = "other"', unit="kPa", silent_after="1 d") + fast()
    with Inside(tmp_path / "outage", broker, tables, uplink) as daemon, MqttPeer(broker) as peer:
        for start in range(0, 12_000, 1000):
            backlog = [{"time": now - 20_000 + start + n, "value": 1} for n in range(1000)]
            peer.publish(daemon.topic("data", "old"), backlog)
        daemon.trip(peer)
        daemon.wait_for_readings(12_002)
        with uplink:
            daemon.wait_until_delivered()
    first = uplink.requests[0].body
    assert first.startswith(b"alarm,")
    assert b"forecast,asset=slope,sensor=a," in first
    assert sum(request.body.count(b"reading,") for request in uplink.requests) == 12_002


def test_neither_a_disabled_token_nor_a_bad_line_costs_a_reading(tmp_path, broker):
    stored, now = [], round(time.time())

    def picky(request):
        if b"value=13" in request.body:
            return 400, "field type conflict", {}
        stored.extend(line for line in request.body.split(b"\n") if line.startswith(b"reading"))
        return 204, "", {}

    uplink = HttpReceiver(lambda _: (401, "token disabled", {}))
    daemon = Inside(tmp_path / "token", broker, sensor("a"), uplink)
    with uplink, daemon, MqttPeer(broker) as peer:
        readings = [{"time": now + n, "value": value} for n, value in enumerate((12, 13, 14))]
        peer.publish(daemon.topic("data", "a"), readings)
        daemon.wait_for_log("HTTP 401")
        uplink.script = picky
        daemon.wait_until_delivered()
        assert (len(stored), daemon.status()["backlogs"]["influxdb"]["set_aside"]) == (2, 1)
        daemon.stop()
        uplink.script = lambda _: (204, "", {})
        uplink.requests.clear()
        daemon.start()
        eventually(lambda: any(b"value=13" in request.body for request in uplink.requests))


def test_with_a_full_disk_alarms_still_go_out_and_recording_resumes(tmp_path, broker, influxdb):
    with HttpReceiver() as hook:
        tables = sensor("a") + fast("evacuate") + contact("hook", "webhook", f'url = "{hook.url}"')
        daemon = Daemon(tmp_path / "full", broker, tables + subscription("hook"), influxdb)
        with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
            # A limit on the size of files fails the same writes as a full disk would.
            limit = (resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
            resource.prlimit(daemon.process.pid, *limit)
            daemon.trip(peer)
            eventually(lambda: peer.events(name="fast", state="raised"))
            (fault,) = eventually(lambda: peer.events(cause="not_recording"))
            assert "cannot be written" in fault["message"]
            eventually(lambda: any(b'"fast"' in request.body for request in hook.requests))
            eventually(lambda: influxdb.count("full") == 2)

            resource.prlimit(daemon.process.pid, limit[0], (resource.RLIM_INFINITY,) * 2)
            eventually(lambda: peer.events(cause="not_recording", state="returned"))
            daemon.kill()
            daemon.start()
            status = daemon.status()
    assert status["sensors"]["a"]["readings"] == 2
    assert [(a["name"], a["seq"]) for a in status["alarms"] if a["active"]] == [("fast", 1)]


def test_a_boot_on_a_full_disk_keeps_the_monitors_memory(tmp_path, broker):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (33_000, resource.RLIM_INFINITY))

    daemon = Daemon(tmp_path / "boot", broker, "# padding\n" * 5000 + sensor("a") + fast())
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
        peer.publish(daemon.topic("data", "a"), {"time": time.time() - 10, "value": 0})
        daemon.wait_for_readings(1)
        daemon.stop()
        daemon.start(preexec_fn=fill_the_disk)
        peer.publish(daemon.topic("data", "a"), {"time": time.time(), "value": 50})
        eventually(lambda: peer.events(cause="not_recording") and peer.events(name="fast"))


@pytest.mark.parametrize("damage_from", [0, 8192], ids=["header", "pages"])
def test_a_damaged_store_is_set_aside_and_forgets_no_evacuation(tmp_path, broker, damage_from):
    daemon = Inside(tmp_path / "damaged", broker, sensor("a") + fast("evacuate"))
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
        daemon.trip(peer)
        (raised,) = eventually(lambda: peer.events(name="fast"))
        daemon.stop()
        path = daemon.folder / "data" / FILE_NAME
        wreck = path.read_bytes()[:damage_from].ljust(path.stat().st_size, b"\xa5")
        path.write_bytes(wreck)

        daemon.start()
        eventually(lambda: peer.events(cause="damaged_store"))
        peer.publish(daemon.topic("data", "a"), {"time": time.time(), "value": 5})
        daemon.wait_for_readings(1)
        assert (
            json_lines("alarms", daemon.site, level="evacuate", active=True)[0]["id"]
            == raised["id"]
        )
    (kept,) = (daemon.folder / "data").glob(f"damaged-*/{FILE_NAME}")
    assert kept.read_bytes() == wreck


def test_sighup_reloads_without_losing_state_and_a_bad_file_changes_nothing(tmp_path, broker):
    daemon = Daemon(tmp_path / "reload", broker, sensor("a") + fast())
    with MqttPeer(broker, daemon.topic("#")) as peer, daemon:
        daemon.trip(peer)
        eventually(lambda: peer.events(name="fast"))
        good = daemon.site.read_text()
        daemon.site.write_text(good + "oops = 1")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("alarms[fast].oops: unknown key")
        daemon.site.write_text(good + sensor("b") + fast("watch", 'sensors = ["b"]', name="new"))
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log("mqtt: connected", times=2)
        daemon.trip(peer, "b")
        eventually(lambda: peer.events(name="new"))
        assert len(peer.events(name="fast")) == 1
        assert not peer.events(state="offline")


def test_systemd_hears_that_the_daemon_is_ready_and_then_that_it_lives(tmp_path, broker):
    address = f"@brinkwatch-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + address[1:])
        systemd.settimeout(60)
        environment = os.environ | {"NOTIFY_SOCKET": address}
        with Daemon(tmp_path / "unit", broker, sensor("a"), environment=environment):
            assert [systemd.recv(64) for _ in range(3)] == [
                b"READY=1",
                b"WATCHDOG=1",
                b"WATCHDOG=1",
            ]


def test_a_task_that_dies_ends_the_process(tmp_path, broker):
    sabotage = "from daemon.links.mqtt.link import MqttLink\nMqttLink._beat = lambda *_: 1 / 0\n"
    (tmp_path / "sitecustomize.py").write_text(sabotage)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:."}
    daemon = Daemon(tmp_path / "dying", broker, sensor("a"), environment=environment)
    assert daemon.start(wait=False).process.wait(90) == 1
    assert "ZeroDivisionError" in daemon.log


def test_mqtt_over_tls_with_a_client_certificate(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca")
    for name, subject in (("server", "127.0.0.1"), ("client", "gateway")):
        authority.issue_cert(subject).private_key_and_cert_chain_pem.write_to_path(tmp_path / name)
    settings = (
        f"cafile {tmp_path}/ca\ncertfile {tmp_path}/server\nkeyfile {tmp_path}/server\n"
        "require_certificate true\nallow_anonymous true"
    )
    with Mosquitto(tmp_path / "mosquitto", settings) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        stranger = Daemon(tmp_path / "stranger", broker, sensor("a"))
        with pytest.raises(OperationError, match="CERTIFICATE_VERIFY_FAILED"):
            in_process("check", stranger.site)
        keys = 'ca_file = "../ca"\ncertificate_file = "../client"\n'
        with Inside(tmp_path / "tls", broker, keys + sensor("a")) as daemon:
            assert daemon.status()["backlogs"]["mqtt"]["trouble"] is None


def test_the_log_can_be_json(tmp_path, broker):
    daemon = Daemon(
        tmp_path / "logs", broker, sensor("a") + fast(), options=["--log-format", "json"]
    )
    with daemon, MqttPeer(broker) as peer:
        daemon.trip(peer)
        daemon.wait_for_log("fast raised")
        daemon.stop()
    (warning,) = [
        line for line in map(json.loads, daemon.log.splitlines()) if line["level"] != "info"
    ]
    assert warning["event"]["name"] == "fast"
