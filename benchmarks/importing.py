"""Import 10⁶ and 10⁷ readings into a running daemon, while a live sensor keeps alarming.

python -m benchmarks.importing [READINGS...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.commands import COMMAND, Daemon
from tests.servers import InfluxDb, Mosquitto, MqttPeer
from tests.sites import COLLAPSE, moved, rule, sensor

SENSORS, INTERVAL_S, ROWS_AT_ONCE = 10, 60, 10_000
TABLES = (
    *(sensor(f"s{n}", silent_after="1 year") for n in range(SENSORS)),
    *(COLLAPSE, moved().replace("50 mm", "50 m")),
    rule("fast", "warning", 'when = "velocity"\nabove = "5 mm/h"\nover = "1 h"'),
    sensor("live", asset="other", silent_after="1 year"),
    rule("live", "warning", 'when = "value"\nabove = "1 mm"', asset="other"),
)


def write_log(path: Path, readings: int) -> None:
    rng, rows = np.random.default_rng(0), readings // SENSORS
    start = int(time.time()) - INTERVAL_S * rows
    with path.open("w") as file:
        file.write("time," + ",".join(f"s{n} (mm)" for n in range(SENSORS)) + "\n")
        for first in range(0, rows, ROWS_AT_ONCE):
            numbers = np.arange(first, min(first + ROWS_AT_ONCE, rows))
            values = 1e-4 * numbers[:, None] + rng.normal(0, 0.05, (len(numbers), SENSORS))
            np.savetxt(file, np.column_stack([start + INTERVAL_S * numbers, values]), "%.3f", ",")


def alarm_delay(peer: MqttPeer, daemon: Daemon) -> float:
    peer.received.clear()
    began = time.monotonic()
    peer.send(daemon.topic("data", "live"), {"time": time.time(), "value": 2})
    while not peer.events(name="live", state="raised"):
        time.sleep(0.005)
    delay = time.monotonic() - began
    peer.send(daemon.topic("data", "live"), {"time": time.time(), "value": 0})
    return delay


def usage(pid: int) -> tuple[float, float]:
    """Seconds of processor time, and the peak in megabytes."""
    ticks = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    peak_kb = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(peak_kb) / 1000


def measure(folder: Path, broker: Mosquitto, influxdb: InfluxDb, readings: int) -> None:
    write_log(log := folder / "log.csv", readings)
    daemon, delays = Daemon(folder / f"site{readings}", broker, "".join(TABLES), influxdb), []
    with MqttPeer(broker, daemon.topic("alarms", "#")) as peer, daemon:
        alarm_delay(peer, daemon)
        began, before_s = time.monotonic(), usage(daemon.process.pid)[0]
        command = [*COMMAND, "import", log, "--site", daemon.site]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            delays.append(alarm_delay(peer, daemon))
            time.sleep(0.5)
        seconds, (_, status, used) = time.monotonic() - began, ended
        daemon_s, daemon_mb = usage(daemon.process.pid)
        daemon.wait_until_delivered()
        assert status == 0
        assert influxdb.count(daemon.name) > readings
    print(
        f"{readings:>10,} readings {seconds:6.0f} s, "
        f"{daemon_s - before_s + used.ru_utime + used.ru_stime:.0f} s of processor time; "
        f"daemon {daemon_mb:.0f} MB, command {used.ru_maxrss / 1000:.0f} MB; "
        f"{len(delays)} live alarms, median {np.median(delays):.2f} s, longest {max(delays):.2f} s",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Mosquitto(folder / "mosquitto") as broker, InfluxDb(folder / "influxdb") as influxdb:
            for readings in [int(float(each)) for each in sys.argv[1:]] or (10**6, 10**7):
                measure(folder, broker, influxdb, readings)


if __name__ == "__main__":
    main()
