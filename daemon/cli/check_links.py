"""Try a site's connections without leaving anything behind."""

import aiomqtt

from daemon.cli.console import out
from daemon.errors import OperationError
from daemon.links.broker import Broker
from daemon.links.http import Unavailable
from daemon.links.influx import InfluxWriter
from daemon.site.loading import SiteFile
from daemon.site.topics import Topics


async def try_links(site_file: SiteFile) -> None:
    site, broker, failures = site_file.site, Broker(site_file), []
    writer = InfluxWriter(site_file, site.influxdb) if site.influxdb else None
    try:
        async with broker.client() as client:
            await client.listen(Topics(site.site.name).data("#"), qos=0)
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
