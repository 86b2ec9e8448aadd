"""Bytes that the daemon writes to disk in a day: python -m benchmarks.flash [--hours N]

A typical site and an idle one each run for an hour of a fast clock, so that heartbeats, health
points, ticks and checkpoints all count. Every message comes by itself, as on a real site.
"""

import argparse
import os
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from benchmarks import fast_clock
from benchmarks.load import learn
from benchmarks.release import THIS_TREE, Row, Version, compile_kernels, release, show
from daemon.store.database import FILE_NAME
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests import sites
from tests.commands import Daemon
from tests.servers import InfluxDb, Mosquitto, MqttPeer

SENSORS, READING_S, PACKET_S, HOUR_S, DAY_S = 20, 600, 10, 3600, 86_400
TYPICAL_MB, IDLE_MB = 300, 20
HISTORY_S, SETTLING_S = 5 * DAY_S, 300
WRITEBACK_S = 30  # Linux writes what nobody has synced this often


def written(process: int | str) -> int:
    lines = Path(f"/proc/{process}/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


def write_back(daemon: Daemon) -> None:
    for path in (daemon.folder / "data").glob(f"{FILE_NAME}*"):
        with suppress(FileNotFoundError), path.open("rb") as file:
            os.fsync(file.fileno())


def empty_the_log(daemon: Daemon) -> int:
    """What waits in the write-ahead log has to be written once more. Returns those bytes."""
    before = written("thread-self")
    with closing(sqlite3.connect(daemon.folder / "data" / FILE_NAME)) as store:
        store.execute("PRAGMA wal_checkpoint")
    return written("thread-self") - before


def messages(start: float, seconds: int) -> Iterator[tuple[int, str, object]]:
    """The second at which each is due, its sensor and its payload."""
    rng = np.random.default_rng(0)
    packets = np.split(sites.BRIDGE.accelerations(rng, seconds * 20), seconds // PACKET_S)
    for number, samples in enumerate(packets):
        due = number * PACKET_S
        yield due, "deck", encode_frame(Packet(start + due, samples))
        turn, beyond = divmod(due, READING_S // SENSORS)
        if not beyond:
            due += PACKET_S // 2
            yield due, f"s{turn % SENSORS}", {"time": start + due, "value": rng.normal()}


def give_history(daemon: Daemon, peer: MqttPeer, end: float) -> None:
    """So that forecasts are made, and checkpoints have their usual size."""
    rng, times = np.random.default_rng(1), range(round(end) - HISTORY_S, round(end), READING_S)
    for number in range(SENSORS):
        history = [{"time": at, "value": rng.normal()} for at in times]
        peer.publish(daemon.topic("data", f"s{number}"), history)
    daemon.wait_for_readings(SENSORS * len(times))
    daemon.wait_until_delivered()
    daemon.stop()  # with a checkpoint, so that the hour owes none for the history
    daemon.start()
    time.sleep(SETTLING_S / fast_clock.SPEED)


def megabytes_a_day(daemon: Daemon, broker: Mosquitto, is_idle: bool, hours: int) -> float:
    start, seconds = time.time() - DAY_S, hours * HOUR_S
    due = {} if is_idle else {at: message for at, *message in messages(start, seconds)}
    with daemon, MqttPeer(broker) as peer:
        give_history(daemon, peer, start)
        empty_the_log(daemon)
        before, began = written(daemon.process.pid), time.monotonic()
        for second in range(seconds):
            if second in due:
                peer.publish(daemon.topic("data", due[second][0]), due[second][1])
            if second % WRITEBACK_S == 0:
                write_back(daemon)
            time.sleep(max(0.0, began + (second + 1) / fast_clock.SPEED - time.monotonic()))
        total = written(daemon.process.pid) - before + empty_the_log(daemon)
        daemon.wait_for_readings(SENSORS * HISTORY_S // READING_S + len(due))
    return total * DAY_S / seconds / 1e6


def site(folder: Path, version: Version, broker: Mosquitto, influxdb: InfluxDb) -> Daemon:
    tables = "".join(sites.sensor(f"s{n}", silent_after="30 d") for n in range(SENSORS))
    tables += sites.COLLAPSE + sites.fast() + sites.deck() + sites.DAMAGE
    daemon = Daemon(folder, broker, tables, influxdb).of(version)
    daemon.command = [version.python, fast_clock.__file__]
    healthy = sites.BRIDGE.accelerations(np.random.default_rng(100), 40 * sites.WINDOW_SAMPLES)
    learn(version, healthy, sites.BRIDGE.rate_hz, sites.WINDOW_SAMPLES, folder / "deck.npz")
    return daemon


def rows(release: Version, hours: int = 1) -> list[Row]:
    compile_kernels(THIS_TREE)
    cases = [(version, is_idle) for is_idle in (False, True) for version in (release, THIS_TREE)]
    with (
        tempfile.TemporaryDirectory(dir=".") as name,  # /tmp may be in memory
        Mosquitto(Path(name, "mosquitto").resolve()) as broker,
        InfluxDb(Path(name, "influxdb").resolve()) as influxdb,
        ThreadPoolExecutor(len(cases)) as pool,
    ):
        runs = []
        for number, (version, is_idle) in enumerate(cases):
            daemon = site(Path(name, f"site{number}").resolve(), version, broker, influxdb)
            runs.append(pool.submit(megabytes_a_day, daemon, broker, is_idle, hours))
        typical_then, typical, idle_then, idle = (run.result() for run in runs)
    return [
        Row(
            "Flash writes of a typical site, a day",
            *(f"{typical_then:.0f} MB", f"{typical:.0f} MB"),
            *(f"At most {TYPICAL_MB} MB", typical <= TYPICAL_MB),
        ),
        Row(
            "Flash writes of an idle site, a day",
            *(f"{idle_then:.0f} MB", f"{idle:.0f} MB"),
            *(f"Under {IDLE_MB} MB", idle < IDLE_MB),
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=1, help="by the daemon's clock")
    sys.exit(not show(rows(release(), parser.parse_args().hours)))


if __name__ == "__main__":
    main()
