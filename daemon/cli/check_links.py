"""Try a site's connections without leaving anything behind."""

import aiomqtt

from daemon.cli.console import out
from daemon.errors import OperationError
from daemon.links.http import Unavailable
from daemon.service.setup import Setup
from daemon.site.loading import SiteFile
from daemon.site.topics import Topics


async def try_links(site_file: SiteFile) -> None:
    setup, site, failures = Setup(site_file), site_file.site, []
    broker, writer = setup.broker, setup.writer
    try:
        async with broker.client() as client:
            await client.listen(Topics(site.site.name).data("#"), *site.foreign_topics, qos=0)
        out.print(f"MQTT at {broker.url} is reachable.")
    except aiomqtt.MqttError as error:
        failures.append(f"mqtt.url: {broker.url}: {error}")
    if writer:
        try:
            async with writer:
                out.print(f"InfluxDB at {writer.url} is {await writer.probe()}.")
        except Unavailable as error:
            failures.append(f"influxdb.url: {error}")
    if failures:
        raise OperationError(f"{site_file.path}: cannot connect: {'; '.join(failures)}")
