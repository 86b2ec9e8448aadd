"""How quickly the page answers from a full store of 1,000 sensors, and whether alarms wait for it.

    python -m benchmarks.page [FOLDER]

A year of readings and forecasts is written straight into a store of 2 GB, which takes minutes; a
FOLDER is kept for the next run. The real daemon then serves it.
"""

import http.client
import os
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgspec

from benchmarks.load import Sender
from daemon.monitor.events import ForecastEvent
from daemon.store.by_sensor import BySensor
from daemon.store.store import has_store, open_store
from tests.commands import Daemon
from tests.servers import Mosquitto, eventually, free_port
from tests.sites import COLLAPSE, fast, rule, sensor

SENSORS, SENSORS_AN_ASSET = 1000, 10
INTERVAL_S, YEAR_S, READINGS_A_FORECAST = 1380, 365 * 86400, 10
PAGES = {
    "The overview": "/",
    "A year of one sensor": "/sensors/s500?span=1%20year",
    "A day of one sensor": "/sensors/s500?span=1%20d",
    "A year of five sensors": "/plots?span=1%20year" + "".join(f"&sensor=s{n}" for n in range(5)),
    "The plan and ranking": "/sensors",
    "A year's history": "/history?span=1%20year",
}
_SPEED = 'when = "velocity"\nabove = "5 mm/d"\nover = "1 d"'


def tables(port: int) -> str:
    text = f'[web]\nlisten = "127.0.0.1:{port}"\n'
    text += sensor("probe", 'kind = "other"', "probe", silent_after="30 d")
    text += fast(name="probe").replace('"slope"', '"probe"')
    for index in range(SENSORS):
        asset, place = f"slope{index // SENSORS_AN_ASSET}", [*divmod(index, 30)]
        text += sensor(f"s{index}", f"position = {place}", asset, silent_after="3 h")
        if index % SENSORS_AN_ASSET == 0:
            text += COLLAPSE.replace('"slope"', f'"{asset}"') + rule("fast", "watch", _SPEED, asset)
    return text


def fill(data: Path, now: float) -> None:
    """Each sensor reports at a moment of its own, and creeps with noise."""
    count, start = SENSORS * YEAR_S // INTERVAL_S, now - YEAR_S
    numbers = "WITH RECURSIVE n(i) AS (SELECT ?1 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ?2)"
    readings = (
        f"{numbers} INSERT INTO readings SELECT time, sensor, value, value FROM (SELECT "
        f"{start} + i * {INTERVAL_S / SENSORS} AS time, 's' || (i % {SENSORS}) AS sensor, "
        f"round(i * 1e-8 * (i % {SENSORS}) + (i * 2654435761 % 1009) / 5000.0, 3) AS value FROM n)"
    )
    data.mkdir()
    with open_store(data) as store:
        database, block = store.database, SENSORS * READINGS_A_FORECAST
        database.query("PRAGMA synchronous = OFF")
        for first in range(0, count, block):
            database.change(readings, first, min(first + block, count))
            rows = []
            for index in range(SENSORS):
                at = start + (first + index) * INTERVAL_S / SENSORS
                asset, name = f"slope{index // SENSORS_AN_ASSET}", f"s{index}"
                forecast = ForecastEvent(
                    *(at, asset, name, "quiet", "moving, but not speeding up", at + 30_000),
                    velocity=1e-8 * (index + 1),
                )
                rows.append((0, at, "forecast", asset, name, msgspec.msgpack.encode(forecast)))
            database.insert("INSERT INTO events (position, time, type, asset, sensor, body)", rows)
        database.insert(
            "INSERT INTO standing",
            [("forecast", f"{a}/{s}", body) for _, _, _, a, s, body in rows],
        )
        tallies = [(f"s{n}", count // SENSORS, 0, 0, 0, now, 0.0) for n in range(SENSORS)]
        database.insert("INSERT INTO tallies", tallies)
        began = time.process_time()
        while BySensor(database).copy_a_block(database, now):
            pass
        copy = database.scalar("SELECT total(length(readings) + length(events)) FROM block_rows")
        print(f"Copied by sensor in {time.process_time() - began:.0f} s: {copy / 1e6:.0f} MB")


def fetch(port: int, path: str) -> int:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
    with connection.getresponse() as reply:
        assert reply.status == 200, reply.read()
        return len(reply.read())


def processor_s(daemon: Daemon) -> float:
    fields = Path(f"/proc/{daemon.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def time_pages(daemon: Daemon, port: int) -> None:
    for name, path in PAGES.items():
        took, before = [], processor_s(daemon)
        for number in range(5):  # each under another address, so that no answer is reused
            began = time.monotonic()
            size = fetch(port, f"{path}{'&' if '?' in path else '?'}to={time.time() + number:.3f}")
            took.append(time.monotonic() - began)
        print(
            f"{name}: {statistics.median(took):.2f} s, at most {max(took):.2f} s; "
            f"{(processor_s(daemon) - before) / 5:.2f} s of processor; {size / 1000:.0f} kB"
        )


def alarm_delays(daemon: Daemon, sender: Sender, clock: Callable[[], float]) -> str:
    """From a reading's publication until its alarm is in the store, and so in the outbox."""
    delays = []
    with open_store(daemon.folder / "data", read_only=True) as store:
        for _ in range(30):
            at = clock()
            payload = b'[{"time":%d,"value":%d},{"time":%d,"value":%d}]' % (
                at - 10,
                at - 20,
                at,
                at,
            )
            began = time.monotonic()
            sender.send_all([(daemon.topic("data", "probe"), payload)])
            while not any(a.raised_at == at for a in store.history.latest_alarm_events(2)):
                time.sleep(0.002)
            delays.append(time.monotonic() - began)
            time.sleep(0.2)
    return f"{1000 * statistics.median(delays):.0f} ms, at most {1000 * max(delays):.0f} ms"


def main(folder: Path) -> None:
    port = free_port()
    with Mosquitto(folder / "mosquitto") as broker:
        daemon = Daemon(folder / "site", broker, tables(port))
        if not has_store(data := daemon.folder / "data"):
            fill(data, time.time())
        with daemon, Sender(broker) as sender:
            eventually(lambda: daemon.ask(lambda store: "web" in store.links.troubles()))
            time.sleep(15)  # for the kernels to load
            print(f"The store: {daemon.ask(lambda s: s.database.used_bytes()) / 1e9:.2f} GB")
            time_pages(daemon, port)
            last = daemon.ask(lambda store: store.history.tallies().get("probe"))
            times = iter(
                range(int(last.last_time if last else time.time() - 86400) + 20, 2**40, 20)
            )
            print(f"An alarm, with nobody looking: {alarm_delays(daemon, sender, times.__next__)}")
            done = threading.Event()

            def look(path: str) -> None:
                while not done.is_set():
                    fetch(port, f"{path}{'&' if '?' in path else '?'}to={time.time():.3f}")

            lookers = [threading.Thread(target=look, args=[path]) for path in PAGES.values()]
            for each in lookers:
                each.start()
            delays = alarm_delays(daemon, sender, times.__next__)
            done.set()
            for each in lookers:
                each.join()
            print(f"An alarm, with each of those pages asked for without a pause: {delays}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
