"""A site file on disk as a monitor's plan."""

from daemon.monitor.plan import Plan, plan_site
from daemon.site.loading import SiteFile, blaming
from daemon.site.source import SiteSource
from daemon.version import VERSION


def load_plan(site_file: SiteFile) -> tuple[Plan, SiteSource]:
    source = site_file.source()
    with blaming(site_file.path):
        return plan_site(source, VERSION), source
