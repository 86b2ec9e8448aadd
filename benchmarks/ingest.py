"""The daemon under load, beside a bare aiomqtt subscriber: python -m benchmarks.ingest

Each gets a live stream that runs as fast as it is consumed and never more than 5,000 messages
ahead, so that no backlog can grow. The two take turns, since a machine's speed may drift.
"""

import argparse
import asyncio
import json
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import harmonic_mean
from typing import Any

import aiomqtt
import numpy as np

from benchmarks.load import SENSORS, Publication, Sender, Site, megabytes, readings
from benchmarks.release import THIS_TREE
from tests.servers import InfluxDb, Mosquitto, MqttPeer, eventually

AS_SHIPPED = "allow_anonymous true\nmax_inflight_messages 1000"
WARM_UP, A_TURN, TURNS, AHEAD = 150 * SENSORS, 100 * SENSORS, 3, 5000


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


def rates(broker: Mosquitto, site: Site) -> tuple[float, float]:
    """Of the bare subscriber, and of the daemon by what its monitor has processed."""
    counter = multiprocessing.RawValue("l", -1)
    subscriber = multiprocessing.Process(target=do_nothing, args=(broker.port, counter))
    subscriber.start()
    bare, daemon = [], []
    with Sender(broker) as sender:
        sender.send_all(site.next_readings(WARM_UP))
        eventually(lambda: site.processed() == site.sent)
        for _ in range(TURNS):
            site.daemon.wait_until_delivered()
            copies = ((f"bare/{site.topic(n)}", text) for n, text in readings(0, A_TURN, 1.8e9))
            bare.append(stream(sender, copies, lambda: counter.value))
            daemon.append(stream(sender, site.next_readings(A_TURN), site.processed))
    subscriber.terminate()
    return harmonic_mean(bare), harmonic_mean(daemon)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of the short run under load")
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name, "mosquitto"), AS_SHIPPED, persistent=False) as broker,
        InfluxDb(Path(name, "influxdb")) as influxdb,
        Site(Path(name, "load"), THIS_TREE, broker, influxdb) as site,
    ):
        bare, rate = rates(broker, site)
        print(f"bare subscriber      {bare:,.0f} messages/s")
        print(f"daemon               {rate:,.0f} messages/s, {rate / bare:.0%} of that")
        site.daemon.stop()
        started = time.perf_counter()
        site.daemon.start()
        print(f"restart to subscribe {time.perf_counter() - started:.1f} s", flush=True)
        site.daemon.wait_until_delivered()
        for label, seconds in (("short run", args.seconds), ("long run", 10 * args.seconds)):
            delays = 1000 * np.array(under_load(broker, site, rate / 2, seconds))
            print(
                f"{label:20} {seconds:g} s at {rate / 2:,.0f}/s: publish to alarm median "
                f"{np.median(delays):.0f} ms, 99th percentile {np.quantile(delays, 0.99):.0f} ms "
                f"of {len(delays)}; {megabytes(site.daemon)}",
                flush=True,
            )
        influxdb.stop()
        with Sender(broker) as sender:
            while site.waiting() < 1e6:
                stream(sender, site.next_readings(A_TURN), site.processed)
        print(f"outage               {site.waiting():,} points queued; {megabytes(site.daemon)}")


if __name__ == "__main__":
    main()
