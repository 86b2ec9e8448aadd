"""Writes this version's fixture of a data folder, killed during an acknowledged evacuation.

Run it once for each new format, in a checkout of the version that writes it:
python -m tests.formats.make_folder
"""

import json
import os
import shutil
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from daemon.store.database import FORMAT
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests import sites
from tests.commands import Daemon, brinkwatch
from tests.servers import Mosquitto, MqttPeer, eventually

CALIBRATED = "calibration = { factor = 0.5, zero = 1000 }"
TABLES = (
    '[influxdb]\nurl = "http://127.0.0.1:1"\ndatabase = "kept"\n'
    + sites.sensor("a", CALIBRATED, silent_after="100 year")
    + sites.deck('learn_for = "1000 s"\nwindow = "100 s"', silent_after="100 year")
    + sites.rule("moved", "evacuate", 'when = "displacement"\nabove = "50 mm"\nsince = 2020-01-01')
    + sites.DAMAGE
    + sites.contact("duty", "webhook", 'url_env = "DUTY_URL"')
    + sites.subscription("duty", keys='levels = ["evacuate"]')
)
# Raw values: 20 mm of creep, a re-zero that a person confirms, and 40 mm more.
BEFORE_REZERO = [1200 + 0.4 * n for n in range(101)]
AFTER_REZERO = [1200 + 0.4 * n for n in range(201)]


def vibration(samples, seed):
    """Rounded, so that the fixture compresses."""
    record = sites.BRIDGE.accelerations(np.random.default_rng(seed), samples)
    return np.round(record / record.std() * 16)


def live(daemon, peer):
    first = round(time.time()) - 4000
    readings = [
        {"time": first + 10 * n, "value": raw} for n, raw in enumerate(BEFORE_REZERO + AFTER_REZERO)
    ]
    peer.publish(daemon.topic("data", "deck"), encode_frame(Packet(first, vibration(20_000, 0))))
    eventually(lambda: peer.events(cause="blind", state="returned"))
    peer.publish(daemon.topic("data", "a"), readings[:120])
    (step,) = eventually(lambda: peer.events(cause="step"))
    brinkwatch("reset", daemon.site, step["id"], "--by", "engineer")
    peer.publish(daemon.topic("data", "a"), readings[120:200])
    daemon.wait_for_readings(201)
    daemon.stop()
    daemon.start()
    peer.publish(daemon.topic("data", "a"), readings[200:])
    (evacuation,) = eventually(lambda: peer.events(name="moved"))
    brinkwatch("ack", daemon.site, evacuation["id"], "--by", "duty", "--comment", "road closed")
    eventually(lambda: peer.events(state="acknowledged"))
    period = ("--from", "2020-01-01", "--to", "2100-01-01")
    brinkwatch("export", daemon.site, *period, "--out", daemon.folder / "export.db")
    (daemon.folder / "told.json").write_text(json.dumps(peer.events()))


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name, "mosquitto")) as broker:
        environment = os.environ | {"DUTY_URL": "http://127.0.0.1:1"}
        daemon = Daemon(Path(name, "kept"), broker, TABLES, environment=environment)
        with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
            live(daemon, peer)
        (daemon.folder / "log").unlink()
        (daemon.folder / "data" / "daemon.sock").unlink(missing_ok=True)
        shutil.copy(os.devnull, daemon.folder / "data" / "reserve")
        with tarfile.open(Path(__file__).with_name(f"folder-{FORMAT}.tar.xz"), "x:xz") as fixture:
            fixture.add(daemon.folder, "kept", filter=anonymous)
