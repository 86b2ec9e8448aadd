"""The daemon under load, beside a bare aiomqtt subscriber: python -m benchmarks.ingest [--times N]

Each gets a live stream that runs as fast as it is consumed and never more than 5,000 messages
ahead, so that no backlog can grow. They take turns, since a machine's speed may drift.
"""

import argparse
import asyncio
import json
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import harmonic_mean
from typing import Any, NamedTuple

import aiomqtt
import numpy as np

from benchmarks.load import SENSORS, Publication, Sender, Site, readings
from benchmarks.release import THIS_TREE, Row, Version, compile_kernels, release, show
from tests.servers import InfluxDb, Mosquitto, MqttPeer, eventually

AS_SHIPPED = "allow_anonymous true\nmax_inflight_messages 1000"
WARM_UP, A_TURN, TURNS, AHEAD = 150 * SENSORS, 50 * SENSORS, 4, 5000
LOAD_S, OUTAGE_POINTS = 50, 150_000
SHARE, DELAY_MS, MEMORY_MB, FLAT = 0.7, 100, 280, 0.03


def stream(sender: Sender, messages: Iterator[Publication], consumed: Callable[[], int]) -> float:
    """Messages consumed a second."""
    began, first, sent = time.perf_counter(), consumed(), 0
    while (done := consumed() - first) < A_TURN:
        count = min(A_TURN, done + AHEAD) - sent
        sender.send_all(islice(messages, count))
        sent += count
        time.sleep(0.05)
    return A_TURN / (time.perf_counter() - began)


def do_nothing(port: int, counter: Any) -> None:
    async def subscribe() -> None:
        async with aiomqtt.Client("127.0.0.1", port) as client:
            await client.subscribe("bare/#", qos=1)
            counter.value = 0
            async for _ in client.messages:
                counter.value += 1

    asyncio.run(subscribe())


def rates(broker: Mosquitto, sites: list[Site]) -> list[float]:
    """Of the bare subscriber, and of each daemon by what its monitor has processed."""
    counter = multiprocessing.RawValue("l", -1)
    subscriber = multiprocessing.Process(target=do_nothing, args=(broker.port, counter))
    subscriber.start()
    rounds = []
    with Sender(broker) as sender:
        for site in sites:
            sender.send_all(site.next_readings(WARM_UP))
        for site in sites:
            site.wait_until_done()
        for _ in range(TURNS):
            copies = ((f"bare/{sites[0].topic(n)}", text) for n, text in readings(0, A_TURN, 1.8e9))
            rounds.append([stream(sender, copies, lambda: counter.value)])
            for site in sites:
                rounds[-1].append(stream(sender, site.next_readings(A_TURN), site.processed))
                site.wait_until_done()
    subscriber.terminate()
    return [harmonic_mean(turns) for turns in zip(*rounds, strict=True)]


def paced(site: Site, rate: float, seconds: float) -> Iterator[tuple[int, Iterator[Publication]]]:
    began, before = time.monotonic(), site.sent
    for tick in range(1, round(seconds * 100) + 1):
        time.sleep(max(0.0, began + tick / 100 - time.monotonic()))
        yield tick, site.next_readings(round(tick / 100 * rate) - (site.sent - before))


def under_load(broker: Mosquitto, site: Site, rate: float, seconds: float) -> list[float]:
    """Seconds from publishing a reading that trips a rule to receiving its alarm."""
    sent_at: dict[str, float] = {}
    alarms = site.daemon.topic("alarms", "+")
    with Sender(broker) as sender, MqttPeer(broker, alarms) as operator:
        for tick, due in paced(site, rate, seconds):
            sender.send_all(due)
            if tick % 10 == 0:
                sender.send_all(site.next_packets(0.1))
            if tick % 20 == 0:
                stamp, messages = site.trip()
                sent_at[stamp] = time.monotonic()
                sender.send_all(messages)
        eventually(lambda: len(operator.events(name="probe", state="raised")) >= len(sent_at))
        events = [(json.loads(m.payload), m.timestamp) for m in operator.received if m.payload]
    return [at - sent_at[e["time"]] for e, at in events if e["time"] in sent_at and e["active"]]


def outage(broker: Mosquitto, influxdb: InfluxDb, site: Site, points: int) -> None:
    influxdb.stop()
    with Sender(broker) as sender:
        while site.waiting() < points:
            stream(sender, site.next_readings(A_TURN), site.processed)
    influxdb.start()
    site.wait_until_done()


class Endurance(NamedTuple):
    median_ms: float
    slowest_percent_ms: float
    peak_mb: float
    before_mb: float
    after_mb: float

    @property
    def delays(self) -> str:
        return f"{self.median_ms:.0f} ms, {self.slowest_percent_ms:.0f} ms"

    @property
    def growth(self) -> str:
        return f"{self.before_mb:.0f} MB, {self.after_mb:.0f} MB"


def endure(broker: Mosquitto, influxdb: InfluxDb, site: Site, rate: float, times: int) -> Endurance:
    """From a restart, so that restoring a checkpoint and taking the next both count."""
    site.daemon.start()
    site.wait_until_done()
    delays = 1000 * np.array(under_load(broker, site, rate / 2, times * LOAD_S))
    before = site.megabytes("VmRSS")
    outage(broker, influxdb, site, times * OUTAGE_POINTS)
    after = site.megabytes("VmRSS")
    site.stop()
    return Endurance(*np.quantile(delays, [0.5, 0.99]), site.peak_mb, before, after)


def rows(release: Version, times: int = 1) -> list[Row]:
    compile_kernels(THIS_TREE)
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name, "mosquitto"), AS_SHIPPED, persistent=False) as broker,
        InfluxDb(Path(name, "influxdb")) as influxdb,
        Site(Path(name, "then"), release, broker, influxdb) as earlier,
        Site(Path(name, "ours"), THIS_TREE, broker, influxdb) as ours,
    ):
        bare, rate_then, rate = rates(broker, [earlier, ours])
        earlier.stop()
        ours.stop()
        then = endure(broker, influxdb, earlier, rate_then, times)
        now = endure(broker, influxdb, ours, rate, times)
    return [
        Row(
            f"Durable ingest, 1,000 sensors, beside a bare subscriber's {bare:,.0f} a second",
            *(f"{each:,.0f} a second, {100 * each / bare:.0f} %" for each in (rate_then, rate)),
            *(f"At least {100 * SHARE:.0f} %", rate >= SHARE * bare),
        ),
        Row(
            "Publish to alarm at half that rate: median, 99th percentile",
            *(then.delays, now.delays, f"Under {DELAY_MS} ms", now.slowest_percent_ms < DELAY_MS),
        ),
        Row(
            "Peak memory",
            *(f"{each.peak_mb:.0f} MB" for each in (then, now)),
            *(f"At most {MEMORY_MB} MB", now.peak_mb <= MEMORY_MB),
        ),
        Row(
            f"Memory before and after {times * OUTAGE_POINTS:,} points wait for InfluxDB",
            *(then.growth, now.growth),
            *(f"Flat, within {100 * FLAT:.0f} %", now.after_mb <= (1 + FLAT) * now.before_mb),
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=1, help="as long a load and an outage")
    sys.exit(not show(rows(release(), parser.parse_args().times)))


if __name__ == "__main__":
    main()
