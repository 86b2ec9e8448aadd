"""Try a site's connections without leaving anything behind."""

import aiomqtt

from daemon.cli.console import out
from daemon.errors import OperationError
from daemon.links.folders.listing import files_in
from daemon.links.http import Unavailable
from daemon.links.mqtt.probing import probe
from daemon.links.mqtt.proof import find_flaw
from daemon.links.notify.contact_types import read_contact
from daemon.service.setup import Setup
from daemon.site.folders import Folder
from daemon.site.loading import SiteFile, blaming
from daemon.store.lock import is_claimed
from daemon.wording import counted, printable


async def try_links(site_file: SiteFile) -> None:
    setup, site, failures = Setup(site_file), site_file.site, []
    broker, writer = setup.broker, setup.writer
    warnings = []
    with blaming(site_file.path):
        for name in site.contacts:
            warnings += read_contact(site_file, name).advice(site_file, f"contacts.{name}")
    if flaw := await find_flaw():
        raise OperationError(flaw)
    try:
        warnings += await probe(broker, site, runs_here=is_claimed(site_file.data_dir))
        out.print(f"MQTT at {broker.url} is reachable.")
    except aiomqtt.MqttError as error:
        failures.append(f"mqtt.url: {broker.url}: {error}")
    if writer:
        try:
            async with writer:
                out.print(f"InfluxDB at {writer.url} is {await writer.probe()}.")
        except Unavailable as error:
            failures.append(f"influxdb.url: {error}")
    for folder in site.folders:
        try:
            out.print(printable(_look_into(folder, site_file)))
        except OSError as error:
            failures.append(f"folders: {error.filename}: {error.strerror}")
    for warning in warnings:
        out.print(printable(f"warning: {warning}"), style="yellow")
    if failures:
        raise OperationError(printable(f"{site_file.path}: cannot connect: {'; '.join(failures)}"))


def _look_into(folder: Folder, site_file: SiteFile) -> str:
    path = site_file.folder / folder.path
    try:
        files = files_in(folder, site_file)
    except FileNotFoundError:
        return f"The folder {path} will be made."
    return f"The folder {path} has {counted(len(files), 'file')} like {folder.pattern}."
