"""The files under deploy/, in use."""

import json
import os
import subprocess
import time

import pytest

from daemon.errors import OperationError
from daemon.links.influx.points import line, to_line
from daemon.monitor.events import Event, Reading, RiskEvent, VibrationEvent
from daemon.site.loading import load_site
from tests.commands import ROOT, Daemon, in_process
from tests.servers import Mosquitto, MqttPeer, eventually, program
from tests.sites import COLLAPSE, failing_slope, fast, sensor
from tests.timeline import EPOCH, Timeline

DEPLOY = ROOT / "deploy"


def as_user(name):
    return lambda client: client.username_pw_set(name, f"{name}-password")


def gateway_broker(folder, central):
    """The shipped files, with only their addresses and paths changed."""
    broker = Mosquitto(folder)
    (folder / "passwords").touch(mode=0o600)
    for name in ("brinkwatch", "sensors", "operator"):
        add = [program("mosquitto_passwd"), "-b", folder / "passwords", name, f"{name}-password"]
        subprocess.run(add, check=True)
    text = "".join(
        (DEPLOY / "mosquitto" / n).read_text() for n in ("brinkwatch.conf", "bridge.conf")
    )
    for shipped, here in {
        "listener 1883": f"listener {broker.port} 127.0.0.1",
        "/etc/mosquitto/passwords": f"{folder}/passwords",
        "/etc/mosquitto/brinkwatch.acl": f"{DEPLOY}/mosquitto/brinkwatch.acl",
        "central.example.org:8883": f"127.0.0.1:{central.port}",
        "bridge_capath /etc/ssl/certs": "",
    }.items():
        assert shipped in text
        text = text.replace(shipped, here)
    settings = folder / "mosquitto.conf"
    user = settings.read_text().splitlines()[0]
    settings.write_text(f"{user}\npersistence_location {folder}/\n{text}")
    return broker


def test_the_brokers_access_lists_hold_and_its_bridge_passes_alarms_but_no_data(tmp_path, broker):
    login = 'username = "brinkwatch"\npassword_env = "SECRET"\n'
    with gateway_broker(tmp_path / "gateway", broker) as gateway, MqttPeer(broker, "#") as central:
        stranger = Daemon(tmp_path / "stranger", gateway, sensor("a"))
        with pytest.raises(OperationError, match="Not authorized"):
            in_process("check", stranger.site)
        environment = os.environ | {"SECRET": "brinkwatch-password"}
        daemon = Daemon(
            tmp_path / "site", gateway, login + sensor("a") + fast(), environment=environment
        )
        with (
            daemon,
            MqttPeer(gateway, prepare=as_user("sensors")) as node,
            MqttPeer(gateway, "brinkwatch/#", prepare=as_user("operator")) as operator,
        ):
            for peer in (node, operator):
                peer.publish(daemon.topic("alarms", "forged"), {"name": "forged"})
            operator.publish(daemon.topic("data", "a"), {"time": time.time() - 60, "value": 0})
            daemon.trip(node)
            eventually(lambda: operator.events(name="fast") and central.events(name="fast"))
            assert daemon.status()["sensors"]["a"]["readings"] == 2
    assert not operator.events(name="forged")
    assert not [message for message in central.received if "/data/" in message.topic]
    assert "brinkwatch-password" not in daemon.log


def test_every_query_of_the_dashboard_finds_what_the_daemon_writes(influxdb):
    site = Timeline(sensor("a") + COLLAPSE)
    site.send("a", {"time": site.now, "value": 0, "battery": 3.6})
    site.play("a", failing_slope(300))
    extra = [
        VibrationEvent(EPOCH, "bridge", "deck", 5.0, 17.0, False, None, (1.4, 3.9)),
        RiskEvent(EPOCH, "bridge", "deck", 1e-3, 1e-4, 3.1, 3.7),
    ]
    lines = [to_line("test", point) for point in site.of(Reading | Event) + extra]
    vitals = {"unprocessed": 0, "waiting": 0, "set_aside": 0}
    lines.append(line("health", (("node", "main"), ("site", "test")), vitals, EPOCH))
    influxdb.write("dashboard", filter(None, lines))

    dashboard = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
    queries = [target["query"] for panel in dashboard["panels"] for target in panel["targets"]]
    period = f"time >= {EPOCH - 60:.0f}s AND time <= {EPOCH + 600:.0f}s"
    for query in [dashboard["templating"]["list"][1]["query"], *queries]:
        for name, value in {"$timeFilter": period, "$__interval": "1m", "$site": "test"}.items():
            query = query.replace(name, value)
        assert influxdb.query("dashboard", query), query


def test_the_containers_site_file_is_valid():
    assert load_site(DEPLOY / "docker").site.web.users
