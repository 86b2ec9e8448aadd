"""Real servers on free loopback ports, and the means to talk to them."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import suppress

import paho.mqtt.client as paho
import pytest

PATIENCE_S = 90
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_FIRST_PORT = 12_000 + _WORKER % 4 * 5000
_PORTS = iter(range(_FIRST_PORT + os.getpid() % 40 * 100, _FIRST_PORT + 5000))


def free_port():
    """Below the system's own range, so that no connection takes it while its server is down."""
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("out of ports")


def eventually(question, what="the expected state"):
    """The first true answer. The patience only ends a broken test; it asserts no speed."""
    deadline = time.monotonic() + PATIENCE_S
    while not (answer := question()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return answer


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or pytest.fail(f"{name} is not installed; `make test` installs it")


class Server:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.port, self.process = folder, free_port(), None

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        eventually(self._listens, f"{type(self).__name__} to listen")
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()
            self.process = None

    def _listens(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), timeout=1):
            return True
        return False


class Mosquitto(Server):
    def __init__(self, folder, settings="allow_anonymous true", persistent=True):
        super().__init__(folder)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\n"
            f"persistence {str(persistent).lower()}\npersistence_location {folder}/\n"
            "max_queued_messages 1000000\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def command(self):
        return [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]


class InfluxDb(Server):
    def __init__(self, folder, http=""):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        (folder / "influxdb.conf").write_text(
            "reporting-enabled = false\nreporting-disabled = true\n"  # Debian's key, and upstream's
            f'bind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{http}\n'
        )

    def command(self):
        return [program("influxd"), "-config", self.folder / "influxdb.conf"]

    def query(self, database, statement, **login):
        """Rows as dictionaries, with times in nanoseconds."""
        form = urllib.parse.urlencode({"db": database, "q": statement, "epoch": "ns"}).encode()
        url = f"{self.url}/query?{urllib.parse.urlencode(login)}"
        with urllib.request.urlopen(url, form) as reply:
            (result,) = json.load(reply)["results"]
        assert "not found" in result.get("error", "not found"), result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def write(self, database, lines):
        self.query(database, f'CREATE DATABASE "{database}"')
        urllib.request.urlopen(f"{self.url}/write?db={database}", b"\n".join(lines)).close()

    def count(self, database, measurement="reading", field="value"):
        rows = self.query(database, f'SELECT count("{field}") FROM "{measurement}"')
        return rows[0]["count"] if rows else 0


class MqttPeer:
    """A sensor, or an operator's subscriber. It reconnects and resends by itself."""

    def __init__(self, broker, *topics, prepare=lambda client: None):
        self.received, self._ready = [], False
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        prepare(client)
        client.reconnect_delay_set(0.1, 0.5)
        client.on_message = lambda _, __, message: self.received.append(message)
        client.on_subscribe = lambda *_: setattr(self, "_ready", True)
        client.on_connect = lambda *_: client.subscribe([(t, 1) for t in topics or ["nothing"]])
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        eventually(lambda: self._ready, "the subscription")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, topic, payload, retain=False, qos=1):
        """Does not wait for the broker."""
        body = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self._client.publish(topic, body, qos=qos, retain=retain)

    def publish(self, topic, payload, retain=False):
        self.send(topic, payload, retain).wait_for_publish(PATIENCE_S)

    def events(self, under="", **wanted):
        messages = [m for m in list(self.received) if m.payload and under in m.topic]
        documents = (json.loads(message.payload) for message in messages)
        return [d for d in documents if isinstance(d, dict) and wanted.items() <= d.items()]
