"""How long other work delays an alarm: python -m benchmarks.delays

A probe trips a rule five times a second, and each case gives the longest time from publishing
its reading to receiving its alarm.
"""

import json
import signal
import sqlite3
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from benchmarks.ingest import AS_SHIPPED
from benchmarks.load import Sender
from benchmarks.release import THIS_TREE, Row, Version, compile_kernels, release, show
from sensors.times import rfc3339
from tests.commands import Daemon
from tests.servers import Mosquitto, MqttPeer, eventually, free_port
from tests.sites import fast, moved, sensor

STORED_READINGS, STORED_SENSORS, MANY_SENSORS, MONTH_S = 4_000_000, 50, 1000, 30 * 86400
PROBE = sensor("probe", 'kind = "other"', "probe", silent_after="30 d")
PROBE += fast(name="probe").replace('"slope"', '"probe"')


class Probe:
    def __init__(self, daemon: Daemon, broker: Mosquitto) -> None:
        self._daemon, self._broker = daemon, broker
        self._start, self._trips = round(time.time()) - 10 * 86400, 0

    def longest_delay(
        self, seconds: float, meanwhile: Callable[[], object] = lambda: None
    ) -> float:
        sent_at: dict[str, float] = {}
        alarms = self._daemon.topic("alarms", "+")
        with Sender(self._broker) as sender, MqttPeer(self._broker, alarms) as operator:
            for tick in range(round(5 * seconds)):
                if tick == 2:
                    threading.Thread(target=meanwhile).start()
                self._trips += 1
                at, level = self._start + 20 * self._trips, 5 * self._trips
                jump = [{"time": at - 10, "value": level - 5}, {"time": at, "value": level}]
                sent_at[rfc3339(at)] = time.monotonic()
                sender.send_all([(self._daemon.topic("data", "probe"), json.dumps(jump).encode())])
                time.sleep(0.2)
            eventually(lambda: operator.events(name="probe", time=rfc3339(at)))
            events = [(json.loads(m.payload), m.timestamp) for m in operator.received if m.payload]
        raised = {
            e["time"]: at for e, at in reversed(events) if e["name"] == "probe" and e["active"]
        }
        return max(raised[stamp] - at for stamp, at in sent_at.items())


def fill(daemon: Daemon) -> None:
    each, now = STORED_READINGS // STORED_SENSORS, time.time()
    rows = (
        (now - MONTH_S * (1 - step / each), f"s{number}", 1e-5 * step, 1e-5 * step)
        for step in range(each)
        for number in range(STORED_SENSORS)
    )
    with closing(sqlite3.connect(daemon.folder / "data" / "brinkwatch.db")) as store, store:
        store.executemany("INSERT INTO readings VALUES (?,?,?,?)", rows)
        tallies = ((f"s{number}", each, now) for number in range(STORED_SENSORS))
        store.executemany("INSERT INTO tallies VALUES (?,?,0,0,0,?,0)", tallies)


@contextmanager
def pages_open(port: int) -> Iterator[None]:
    closed = threading.Event()

    def look(number: int) -> None:
        while not closed.is_set():
            with suppress(OSError):
                url = f"http://127.0.0.1:{port}/sensors/s{number}?span=30%20d"
                urllib.request.urlopen(url).close()
            closed.wait(3)

    pages = [threading.Thread(target=look, args=[number]) for number in range(10)]
    for page in pages:
        page.start()
    yield
    closed.set()
    for page in pages:
        page.join()


def reload(daemon: Daemon, text: str) -> None:
    daemon.site.write_text(text)
    daemon.process.send_signal(signal.SIGHUP)


def with_a_full_store(
    folder: Path, broker: Mosquitto, version: Version
) -> Iterator[tuple[str, float]]:
    port = free_port()
    stored = "".join(sensor(f"s{n}", silent_after="60 d") for n in range(STORED_SENSORS))
    daemon = Daemon(folder / "full", broker, f'[web]\nlisten = "127.0.0.1:{port}"\n{PROBE}{stored}')
    probe = Probe(daemon.of(version), broker)
    with daemon:
        daemon.stop()
        fill(daemon)
        daemon.start()
        probe.longest_delay(2)
        yield "nothing else", probe.longest_delay(10)
        with pages_open(port):
            yield "ten open 30-day pages", probe.longest_delay(20)
        new = "".join(sensor(f"new{n}", silent_after="60 d") for n in range(STORED_SENSORS))
        added = daemon.site.read_text() + new + moved()
        yield (
            "a reload puts 100 sensors under a displacement rule",
            probe.longest_delay(20, lambda: reload(daemon, added)),
        )
        zeroed = added.replace('"60 d"', '"60 d"\ncalibration = { factor = 1, zero = 1 }')
        yield (
            "a reload recalibrates them all",
            probe.longest_delay(20, lambda: reload(daemon, zeroed)),
        )


def with_many_sensors(
    folder: Path, broker: Mosquitto, version: Version
) -> Iterator[tuple[str, float]]:
    tables = "".join(sensor(f"s{n}", silent_after="15 s") for n in range(MANY_SENSORS)) + fast()
    daemon = Daemon(folder / "many", broker, PROBE + tables)
    probe = Probe(daemon.of(version), broker)

    def report() -> None:
        reading = b'{"time":%f,"value":0}' % time.time()
        with Sender(broker) as sender:
            sender.send_all((daemon.topic("data", f"s{n}"), reading) for n in range(MANY_SENSORS))

    with daemon:
        report()
        daemon.wait_for_log("network raised")
        time.sleep(5)
        yield "1,000 sensors of one asset return after an outage", probe.longest_delay(5, report)
        changed = daemon.site.read_text().replace('"15 s"', '"1 d"')
        yield "a reload of those 1,000", probe.longest_delay(10, lambda: reload(daemon, changed))


def run(version: Version) -> dict[str, float]:
    compile_kernels(version)
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name, "mosquitto"), AS_SHIPPED, persistent=False) as broker,
    ):
        cases = (with_a_full_store, with_many_sensors)
        return dict(found for case in cases for found in case(Path(name), broker, version))


def rows(release: Version) -> list[Row]:
    then, now = run(release), run(THIS_TREE)
    return [Row(case.capitalize(), f"{then[case]:.2f} s", f"{now[case]:.2f} s") for case in now]


if __name__ == "__main__":
    show(rows(release()))
