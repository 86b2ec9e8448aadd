"""Set the demo up and play it: the broker, the daemon, and the sensors that publish."""

import asyncio
import logging
import math
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path
from string import Template

import msgspec

from daemon.demo import scenario
from daemon.links.mqtt.broker import Broker
from daemon.replay.publishing import payloads
from daemon.service.clock import Clock
from daemon.service.kernels import warm_up
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile, load_site
from daemon.site.topics import Topics


class StoryClock(Clock):
    """The daemon's time. It follows the story, and runs on as real time once that has ended."""

    def __init__(self, speed: float) -> None:
        # The story ends about now, so that InfluxDB's dashboards show it.
        self.start = math.floor((time.time() - scenario.END_S * (1 - 1 / speed)) / 60) * 60.0
        self.elapsed = 0.0
        self.ended_at: float | None = None

    def __call__(self) -> float:
        since_the_end = time.monotonic() - self.ended_at if self.ended_at else 0.0
        return self.start + self.elapsed + since_the_end

    def jump(self) -> None:
        return None


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def prepare(folder: Path, web_port: int, influxdb: dict[str, str]) -> tuple[SiteFile, int]:
    """Writes the site into `folder`; returns it and the port on which it expects its broker."""
    mqtt_port = free_port()
    template = Template(files(__package__).joinpath("site.toml").read_text("utf-8"))
    text = template.substitute(mqtt_port=mqtt_port, web_port=web_port)
    if influxdb:
        # A JSON string is also a TOML string.
        keys = (
            f"{key} = {msgspec.json.encode(value).decode()}\n" for key, value in influxdb.items()
        )
        text += "\n[influxdb]\n" + "".join(keys)
    (folder / "site.toml").write_text(text, "utf-8")
    (folder / "deck.npz").write_bytes(scenario.bridge_reference())
    site_file = load_site(folder)
    warm_up(load_plan(site_file))  # the first compilation should not eat into the story
    return site_file, mqtt_port


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    from amqtt.broker import Broker as EmbeddedBroker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = EmbeddedBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
        }
    )
    await broker.start()
    try:
        yield
    finally:
        await broker.shutdown()


async def perform(
    site_file: SiteFile, clock: StoryClock, speed: float, on_step: Callable[[float], None]
) -> None:
    topics = Topics(site_file.site.site.name)
    steps = scenario.minutes(clock.start)
    async with Broker(site_file).client() as client:
        began = time.monotonic()
        for items in steps:
            on_step(clock.elapsed)
            clock.elapsed += scenario.STEP_S
            await asyncio.sleep(began + clock.elapsed / speed - time.monotonic())
            for sensor, payload in payloads(items):
                await client.publish(topics.data(sensor), payload, qos=1, timeout=60)
    clock.ended_at = time.monotonic()
