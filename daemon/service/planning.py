"""A site file on disk as a monitor's plan, and its studies made ready to run."""

from collections.abc import Callable

from daemon.errors import InputError
from daemon.monitor.inputs import Prepared
from daemon.monitor.plan import Plan, plan_site
from daemon.monitor.tracks.risk import Preparation
from daemon.site.loading import SiteFile, blaming
from daemon.site.source import SiteSource
from daemon.version import VERSION


def load_plan(site_file: SiteFile) -> tuple[Plan, SiteSource]:
    source = site_file.source()
    with blaming(site_file.path):
        return plan_site(source, VERSION), source


def prepared(due: Preparation, clock: Callable[[], float]) -> Prepared:
    from daemon.studies.live import prepare  # most sites have no study, and need not load it

    try:
        content = prepare(due.study, due.reference)
    except Exception as error:  # it would fail again after every restart, and stop all alarms
        refusal = str(error) if isinstance(error, InputError) else repr(error)
        return Prepared(clock(), due.sensor, due.key, refusal=refusal)
    return Prepared(clock(), due.sensor, due.key, content)
