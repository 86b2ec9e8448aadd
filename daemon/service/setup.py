"""All that follows from one reading of the site file. Whatever is wrong is raised here."""

from pathlib import Path

from daemon.errors import InputError
from daemon.links.influx.writer import InfluxWriter
from daemon.links.mqtt.broker import Broker
from daemon.links.notify.contact_types import sender_for
from daemon.service.planning import load_plan
from daemon.service.site_in_force import site_in_force
from daemon.site.loading import SiteFile, blaming, load_site


class Setup:
    def __init__(self, site_file: SiteFile, refusal: str | None = None) -> None:
        """`refusal` says why the site file on disk is not this one."""
        self.site_file, self.site, self.refusal = site_file, site_file.site, refusal
        site = site_file.site
        self.plan = load_plan(site_file)
        self.broker = Broker(site_file)
        self.writer = InfluxWriter(site_file, site.influxdb) if site.influxdb else None
        self.senders = {name: sender_for(site_file, name) for name in site.contacts}
        with blaming(site_file.path):
            self.access = None
            if site.web:
                from daemon.web.access import Access  # a site without a page saves its memory

                self.access = Access(site.web, site_file.folder)
            watchdog = site.watchdog
            self.watchdog_url = (
                None
                if watchdog is None
                else watchdog.address("watchdog", site_file.folder, web=True)
            )


def not_reloaded(error: Exception) -> str:
    reason = str(error) if isinstance(error, InputError) else repr(error)
    return f"not reloaded, and the old site file stays in force: {reason}"


def first_setup(path: Path) -> Setup:
    """A power cut after a refused reload must not leave the site unwatched."""
    try:
        return Setup(load_site(path))
    except InputError as error:
        if in_force := site_in_force(path, only_if_refused=True):
            return Setup(in_force, not_reloaded(error))
        raise
