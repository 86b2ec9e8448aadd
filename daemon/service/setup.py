"""All that follows from one reading of the site file. Whatever is wrong is raised here."""

from daemon.links.influx.writer import InfluxWriter
from daemon.links.mqtt.broker import Broker
from daemon.links.notify.contact_types import sender_for
from daemon.service.planning import load_plan
from daemon.site.loading import SiteFile, blaming
from daemon.web.access import Access


class Setup:
    def __init__(self, site_file: SiteFile) -> None:
        self.site_file, self.site = site_file, site_file.site
        site = site_file.site
        self.plan, self.source = load_plan(site_file)
        self.broker = Broker(site_file)
        self.writer = InfluxWriter(site_file, site.influxdb) if site.influxdb else None
        self.senders = {name: sender_for(site_file, name) for name in site.contacts}
        with blaming(site_file.path):
            self.access = Access(site.web, site_file.folder) if site.web else None
            watchdog = site.watchdog
            self.watchdog_url = (
                None
                if watchdog is None
                else watchdog.address("watchdog", site_file.folder, web=True)
            )
