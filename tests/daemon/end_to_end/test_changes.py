"""A running daemon through spoilt site files, read-only folders and cold starts."""

import os
import signal
import time
import urllib.request

from tests.commands import Daemon, brinkwatch, json_lines, obey_file_modes
from tests.servers import MqttPeer, eventually, free_port
from tests.sites import fast, moved, sensor

NO_SQL_ON_THE_EVENT_LOOP = """
import asyncio, os, sqlite3

def connect(*arguments, connect=sqlite3.connect, **keys):
    connection = connect(*arguments, **keys)
    connection.set_trace_callback(lambda sql: asyncio._get_running_loop() and os._exit(9))
    return connection

sqlite3.connect = connect
"""


def send(peer, daemon, name, *values):
    now = time.time()
    readings = [{"time": now + 1e-3 * n, "value": value} for n, value in enumerate(values)]
    peer.publish(daemon.topic("data", name), readings)


def test_a_refused_reload_is_a_fault_that_shows_and_stops_nothing(tmp_path, broker):
    port = free_port()
    tables = f'[web]\nlisten = "127.0.0.1:{port}"\n' + sensor("a") + moved()
    (tmp_path / "sitecustomize.py").write_text(NO_SQL_ON_THE_EVENT_LOOP)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:."}
    daemon = Daemon(
        tmp_path / "spoilt", broker, tables, None, 'data_dir = "elsewhere"', environment=environment
    )
    good = daemon.site.read_text()
    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        send(peer, daemon, "a", 120, 165)
        daemon.site.write_text(good + "[oops")
        daemon.process.send_signal(signal.SIGHUP)
        (fault,) = eventually(lambda: peer.events(cause="reload"))
        assert "not valid TOML" in fault["message"]
        assert "not reloaded" in brinkwatch("status", daemon.site).stdout
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/") as page:
            assert b"not reloaded" in page.read()
        brinkwatch("ack", daemon.site, fault["id"], "--by", "duty")

        daemon.kill()
        daemon.start()
        daemon.site.write_text(good.replace("[sensors.a]", "[sensors.b]"))
        assert 'add was = "a"' in brinkwatch("check", daemon.site, "--offline").stdout
        corrected = '[sensors.b]\nwas = "a"\ncalibration = { factor = 2, zero = 120 }'
        daemon.site.write_text(good.replace("[sensors.a]", corrected))
        daemon.process.send_signal(signal.SIGHUP)
        (alarm,) = eventually(lambda: peer.events(name="moved"))
        assert (alarm["sensors"], alarm["value"]) == (["b"], 90)
        assert [e["state"] for e in peer.events(cause="reload")] == [
            "raised",
            "acknowledged",
            "cleared",
        ]

        reset = ("reset", daemon.site, alarm["id"], "--by", "engineer")
        assert "still holds on b: b has moved 90 mm" in brinkwatch(*reset, status=2).stderr
        assert "needs one" in brinkwatch(*reset, "--override", status=2).stderr
        assert "90 mm" in brinkwatch(*reset, "--override", "--comment", "wrong factor").stdout
        assert (
            "90 mm" in json_lines("audit", daemon.site, kind="command")[-1]["details"]["overridden"]
        )
        daemon.stop()


def test_on_a_read_only_folder_alarms_go_on_and_the_broker_remembers_them(tmp_path, broker):
    daemon = Daemon(tmp_path / "locked", broker, sensor("a") + moved())
    with MqttPeer(broker, daemon.topic("#")) as peer, daemon:
        send(peer, daemon, "a", 120)
        daemon.wait_for_readings(1)
        daemon.kill()
        # Only the write-ahead log now knows the origin.
        for name in ("brinkwatch.db-shm", "sensors.json"):
            (daemon.folder / "data" / name).unlink()
        for path in (*(daemon.folder / "data").iterdir(), daemon.folder / "data"):
            path.chmod(0o555)
        daemon.start(preexec_fn=obey_file_modes)
        send(peer, daemon, "a", 180, 120)
        (latched,) = eventually(lambda: peer.events(name="moved", state="returned"))
        assert peer.events(cause="not_recording")
        eventually(lambda: peer.events(type="asset", level="evacuate"))

        daemon.kill()
        peer.received.clear()
        for path in (daemon.folder / "data", *(daemon.folder / "data").iterdir()):
            path.chmod(0o755)
        daemon.start()
        eventually(lambda: peer.events(cause="not_recording", state="returned"))
        assert {event["level"] for event in eventually(lambda: peer.events(type="asset"))} == {
            "evacuate"
        }
        assert json_lines("alarms", daemon.site, active=True)[0]["id"] == latched["id"]


def test_a_velocity_rule_alarms_while_the_kernels_are_still_being_compiled(tmp_path, broker):
    (tmp_path / "sitecustomize.py").write_text(
        "import threading, numba.core.dispatcher as d\n"
        "d._FunctionCompiler.compile = lambda *_: threading.Event().wait()\n"
    )
    cold = {"PYTHONPATH": f"{tmp_path}:.", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    daemon = Daemon(tmp_path / "cold", broker, sensor("a") + fast(), environment=os.environ | cold)
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as peer:
        send(peer, daemon, "a", *[0] * 50, 5)
        (alarm,) = eventually(lambda: peer.events())
        assert (alarm["name"], "compiling the kernels" in daemon.log) == ("fast", True)
        daemon.stop()
        daemon.environment = None
        with MqttPeer(broker, daemon.topic("forecasts", "slope", "a")) as forecasts:
            daemon.start()
            assert eventually(forecasts.events)[-1]["reason"] != "too few readings"
