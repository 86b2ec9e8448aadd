"""Bytes that the daemon writes to disk in a day: python -m benchmarks.flash

Idling, readings and packets are each measured for a while, with every message in its own commit
as on a real site, and scaled to a day.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests import sites
from tests.commands import Daemon
from tests.servers import InfluxDb, Mosquitto, MqttPeer

SENSORS, READING_S, PACKET_S, DAY_S = 20, 600, 10, 86_400
PAUSE_S, MESSAGES, IDLE_S = 0.4, 300, 120


def written(daemon: Daemon) -> int:
    lines = Path(f"/proc/{daemon.process.pid}/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


def main() -> None:
    rng, start = np.random.default_rng(0), time.time() - 5 * DAY_S
    tables = "".join(sites.sensor(f"s{n}", silent_after="30 d") for n in range(SENSORS))
    tables += sites.COLLAPSE + sites.fast() + sites.deck() + sites.DAMAGE
    packets = np.split(sites.BRIDGE.accelerations(rng, MESSAGES * PACKET_S * 20), MESSAGES)

    def reading(number: int) -> None:
        content = {"time": start + number // SENSORS * READING_S, "value": rng.normal()}
        peer.publish(daemon.topic("data", f"s{number % SENSORS}"), content)

    def packet(number: int) -> None:
        frame = encode_frame(Packet(start + number * PACKET_S, packets[number]))
        peer.publish(daemon.topic("data", "deck"), frame)

    def bytes_each(send: Callable[[int], None]) -> float:
        before, began = written(daemon), time.monotonic()
        for number in range(MESSAGES):
            send(number)
            time.sleep(PAUSE_S)
        return (written(daemon) - before - idle * (time.monotonic() - began)) / MESSAGES

    with (
        tempfile.TemporaryDirectory(dir=".") as name,  # /tmp may be in memory
        Mosquitto(Path(name, "mosquitto").resolve()) as broker,
        InfluxDb(Path(name, "influxdb").resolve()) as influxdb,
        MqttPeer(broker) as peer,
    ):
        daemon = Daemon(Path(name, "site").resolve(), broker, tables, influxdb)
        (daemon.folder / "deck.npz").write_bytes(sites.bridge_reference())
        daemon.start()
        try:
            time.sleep(20)
            before = written(daemon)
            time.sleep(IDLE_S)
            idle = (written(daemon) - before) / IDLE_S
            a_reading, a_packet = bytes_each(reading), bytes_each(packet)
        finally:
            daemon.stop()
    print(f"heartbeats: {idle * DAY_S / 1e6:.0f} MB a day")
    for title, size, a_day in (
        (f"{SENSORS} sensors every {READING_S} s", a_reading, SENSORS * DAY_S / READING_S),
        (f"4 channels at 20 Hz, in packets of {PACKET_S} s", a_packet, DAY_S / PACKET_S),
    ):
        print(f"{title}: {size / 1e3:.0f} kB a message, {size * a_day / 1e6:.0f} MB a day")


if __name__ == "__main__":
    main()
