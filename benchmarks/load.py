"""A site of 1,000 sensors and 16 accelerometer channels, and a publisher light enough for it."""

import socket
import subprocess
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.release import Version
from estimators.vibration.simulation import Chain
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from sensors.times import rfc3339
from tests.commands import Daemon
from tests.servers import InfluxDb, Mosquitto, eventually
from tests.sites import COLLAPSE, deck, fast, rule, sensor

SENSORS, SENSORS_AN_ASSET, DECKS, RATE_HZ = 1000, 10, 4, 200
_CHAIN = Chain(springs=(70_000, 60_000, 65_000, 50_000), rate_hz=RATE_HZ)

Publication = tuple[str, bytes]

_LEARN = """
import pathlib, sys, numpy
from estimators.vibration import learn_reference
healthy = numpy.frombuffer(sys.stdin.buffer.read()).reshape(-1, {channels}).copy()
pathlib.Path(sys.argv[1]).write_bytes(learn_reference([healthy], {rate_hz}, {window}).to_bytes())
"""


def learn(version: Version, healthy: np.ndarray, rate_hz: float, window: int, path: Path) -> None:
    """Each version gets the reference that it would learn itself."""
    script = _LEARN.format(channels=healthy.shape[1], rate_hz=rate_hz, window=window)
    command = [version.python, "-c", script, path]
    subprocess.run(command, input=healthy.astype(float).tobytes(), cwd=version.code, check=True)


def readings(first: int, count: int, start: float) -> Iterator[tuple[int, bytes]]:
    """The sensors in turn, a second apart each: steady creep with noise."""
    noise = np.random.default_rng(first).normal(0, 0.01, count).tolist()
    for number, error in enumerate(noise, start=first):
        step, index = divmod(number, SENSORS)
        yield index, b'{"time":%d,"value":%.3f}' % (start + step, 0.002 * step + error)


class Sender:
    """Speaks just enough MQTT to publish at QoS 1; a full client would be the bottleneck."""

    def __init__(self, broker: Mosquitto) -> None:
        self._socket = socket.create_connection(("127.0.0.1", broker.port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(b"\x10\x0c\0\4MQTT\4\2\0\0\0\0")
        self._socket.recv(4, socket.MSG_WAITALL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._socket.close()

    def send_all(self, publications: Iterable[Publication]) -> None:
        packets: list[bytes] = []
        for topic, payload in publications:
            body = b"%b%b%b%b" % (
                *(len(topic).to_bytes(2), topic.encode()),
                *((len(packets) + 1).to_bytes(2), payload),
            )
            size = [len(body) & 127 | 128, len(body) >> 7] if len(body) > 127 else [len(body)]
            packets.append(bytes([0x32, *size]) + body)
            if len(packets) == 500:
                self._flush(packets)
        self._flush(packets)

    def _flush(self, packets: list[bytes]) -> None:
        if packets:
            self._socket.sendall(b"".join(packets))
            self._socket.recv(4 * len(packets), socket.MSG_WAITALL)
            packets.clear()


class Site:
    def __init__(
        self, folder: Path, version: Version, broker: Mosquitto, influxdb: InfluxDb
    ) -> None:
        tables = sensor("probe", 'kind = "other"', "probe", silent_after="30 d")
        tables += fast(name="probe").replace('"slope"', '"probe"')
        for index in range(SENSORS):
            asset = f"slope{index // SENSORS_AN_ASSET}"
            tables += sensor(f"s{index}", asset=asset, silent_after="30 d")
            if index % SENSORS_AN_ASSET == 0:
                tables += (COLLAPSE + fast()).replace('"slope"', f'"{asset}"')
        tables += "".join(deck(name=f"deck{n}") for n in range(DECKS)).replace(
            "= 20", f"= {RATE_HZ}"
        )
        tables += rule("damage", "warning", 'when = "vibration"', asset="bridge")
        self.daemon = Daemon(folder, broker, tables, influxdb).of(version)
        healthy = _CHAIN.accelerations(np.random.default_rng(0), 400_000)
        learn(version, healthy, RATE_HZ, 10_000, folder / "deck.npz")
        self._broker, self._earlier, self.peak_mb = broker, 0, 0.0
        self._samples, self._sample = healthy, 0
        self._start, self._trips, self.sent = round(time.time()) - 10 * 86400, 0, 0

    def __enter__(self) -> Self:
        self.daemon.start()
        # Sensors are installed one after another, so their forecasts do not fall due together.
        earlier = [
            (self.topic(index), b'{"time":%d,"value":0}' % (self._start - back))
            for index in range(SENSORS)
            for back in range(index % 10, 0, -1)
        ]
        with Sender(self._broker) as sender:
            sender.send_all(earlier)
        self._earlier = len(earlier)
        self.daemon.wait_for_readings(self._earlier)
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def topic(self, index: int) -> str:
        return self.daemon.topic("data", f"s{index}")

    def next_readings(self, count: int) -> Iterator[Publication]:
        first, self.sent = self.sent, self.sent + count
        return ((self.topic(index), text) for index, text in readings(first, count, self._start))

    def next_packets(self, seconds: float) -> list[Publication]:
        first, self._sample = self._sample, self._sample + round(seconds * RATE_HZ)
        samples = self._samples.take(range(first, self._sample), axis=0, mode="wrap")
        frame = encode_frame(Packet(self._start + first / RATE_HZ, samples))
        return [(self.daemon.topic("data", f"deck{n}"), frame) for n in range(DECKS)]

    def trip(self) -> tuple[str, list[Publication]]:
        """A rest, which returns the probe's alarm, and a jump, with the time of its alarm."""
        self._trips += 1
        at, level = self._start + 20 * self._trips, 5 * self._trips
        payload = b'[{"time":%d,"value":%d},{"time":%d,"value":%d}]'
        jump = payload % (at - 10, level - 5, at, level)
        return rfc3339(at), [(self.daemon.topic("data", "probe"), jump)]

    def processed(self) -> int:
        sql = "SELECT total(readings) FROM tallies WHERE sensor LIKE 's%'"
        return int(self.daemon.ask(lambda store: store.database.scalar(sql))) - self._earlier

    def waiting(self) -> int:
        backlogs = self.daemon.ask(lambda store: store.outbox.backlogs())
        return backlogs["influxdb"].waiting if "influxdb" in backlogs else 0

    def wait_until_done(self) -> None:
        eventually(lambda: self.processed() == self.sent)
        self.daemon.wait_until_delivered()

    def megabytes(self, measure: str) -> float:
        lines = Path(f"/proc/{self.daemon.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(measure)) / 1000

    def stop(self) -> None:
        if self.daemon.process:
            self.peak_mb = max(self.peak_mb, self.megabytes("VmHWM"))
            self.daemon.stop()
