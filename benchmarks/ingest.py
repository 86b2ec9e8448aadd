"""The daemon under load, beside a bare aiomqtt subscriber: python -m benchmarks.ingest

Rates are measured on a queue that waits in Mosquitto, so that the publisher takes no core.
"""

import argparse
import asyncio
import json
import math
import sys
import tempfile
import time
from pathlib import Path

import aiomqtt
import numpy as np

from benchmarks.load import SENSORS, Sender, Site, megabytes, readings
from tests.servers import InfluxDb, Mosquitto, MqttPeer, eventually

WARM_UP, MEASURED = 100 * SENSORS, 200 * SENSORS


def bare_rate(broker: Mosquitto, site: Site) -> float:
    async def subscribe(count: int) -> float:
        client = aiomqtt.Client("127.0.0.1", broker.port, identifier="bare", clean_session=False)
        async with client:
            await client.subscribe("bare/#", qos=1)
            began = time.perf_counter()
            if count:
                async for _ in client.messages:
                    if (count := count - 1) == 0:
                        break
            return time.perf_counter() - began

    asyncio.run(subscribe(0))
    with Sender(broker) as sender:
        sender.send_all((f"bare/{site.topic(n)}", text) for n, text in readings(0, MEASURED, 0.0))
    return MEASURED / asyncio.run(subscribe(MEASURED))


def daemon_rate(broker: Mosquitto, site: Site) -> tuple[float, float, int]:
    """Readings processed a second; the time to subscribe again; the largest unprocessed backlog."""
    with Sender(broker) as sender:
        sender.send_all(site.next_readings(WARM_UP))
        site.daemon.wait_for_readings(site.sent)
        site.daemon.stop()
        sender.send_all(site.next_readings(MEASURED))
    started = time.perf_counter()
    site.daemon.start()
    began, first, backlog = time.perf_counter(), site.processed(), 0
    while (processed := site.processed()) < site.sent:
        backlog = max(backlog, site.unprocessed())
        time.sleep(0.1)
    return (processed - first) / (time.perf_counter() - began), began - started, backlog


def under_load(broker: Mosquitto, site: Site, rate: float, seconds: float) -> list[float]:
    """Seconds from publishing a reading that trips a rule to receiving its alarm."""
    sent_at: dict[str, float] = {}
    alarms = site.daemon.topic("alarms", "+")
    with Sender(broker) as sender, MqttPeer(broker, alarms) as operator:
        began, before = time.monotonic(), site.sent
        for tick in range(1, round(seconds * 100)):
            time.sleep(max(0.0, began + tick / 100 - time.monotonic()))
            sender.send_all(site.next_readings(round(tick / 100 * rate) - (site.sent - before)))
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
    parser.add_argument("--seconds", type=float, default=30, help="of the short run under load")
    parser.add_argument("--rate-only", action="store_true")
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name, "mosquitto"), persistent=False) as broker,
        InfluxDb(Path(name, "influxdb")) as influxdb,
        Site(Path(name, "load"), broker, influxdb) as site,
    ):
        bare = bare_rate(broker, site)
        rate, restart, backlog = daemon_rate(broker, site)
        print(f"bare subscriber      {bare:8,.0f} messages/s")
        print(f"daemon               {rate:8,.0f} messages/s, {rate / bare:.0%} of that")
        print(f"largest backlog      {backlog:8,} messages")
        print(f"restart to subscribe {restart:8.1f} s", flush=True)
        if args.rate_only:
            return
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
        under_load(broker, site, rate / 2, math.ceil(1e6 / (rate / 2)))
        print(f"outage               {site.waiting():,} points queued; {megabytes(site.daemon)}")


if __name__ == "__main__":
    sys.exit(main())
