"""What an operator or an engineer tells the daemon: `ack`, `reset`, `shelve` and their kin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daemon.cli.options import SitePath

if TYPE_CHECKING:
    from daemon.monitor.inputs import Action

AlarmId = Annotated[str, Argument(metavar="ID", help="The alarm, as `brinkwatch alarms` shows it.")]
SensorName = Annotated[str, Argument(metavar="SENSOR", help="The sensor's name in the site file.")]
By = Annotated[str, Option(metavar="NAME", help="Your name, for the audit trail.")]
Comment = Annotated[str | None, Option(metavar="TEXT", help="Why, for the audit trail.")]
Until = Annotated[str, Option(metavar="TIME", help='A time, or a duration from now like "8 h".')]


def ack(site: SitePath, alarm: AlarmId, by: By, comment: Comment = None) -> None:
    """Acknowledge an alarm: someone knows, and is dealing with it."""
    _order(site, "acknowledge", alarm, by, comment, f"Acknowledged {alarm}.")


def reset(site: SitePath, alarm: AlarmId, by: By, comment: Comment = None) -> None:
    """End a latched alarm, once the danger has passed."""
    _order(site, "reset", alarm, by, comment, f"Reset {alarm}.")


def shelve(site: SitePath, alarm: AlarmId, until: Until, by: By, comment: Comment = None) -> None:
    """Set a nuisance alarm aside until a time. Never an evacuation."""
    _order(site, "shelve", alarm, by, comment, f"Shelved {alarm}.", until)


def unshelve(site: SitePath, alarm: AlarmId, by: By, comment: Comment = None) -> None:
    """End a shelf early."""
    _order(site, "unshelve", alarm, by, comment, f"Unshelved {alarm}.")


def suspend(site: SitePath, sensor: SensorName, by: By, comment: Comment = None) -> None:
    """Take a sensor out of service. Its readings are stored, and raise nothing."""
    _order(site, "suspend", sensor, by, comment, f"{sensor} is out of service.")


def resume(site: SitePath, sensor: SensorName, by: By, comment: Comment = None) -> None:
    """Put a sensor back into service."""
    _order(site, "resume", sensor, by, comment, f"{sensor} is in service.")


def renew(site: SitePath, sensor: SensorName, by: By, comment: Comment = None) -> None:
    """Learn an accelerometer's reference anew, after repairs. The old one is kept."""
    _order(site, "renew", sensor, by, comment, f"{sensor} is learning, and untested until then.")


def _order(
    path: Path,
    action: "Action",
    target: str,
    by: str,
    comment: str | None,
    done: str,
    until: str | None = None,
) -> None:
    import time

    from daemon.cli.console import out
    from daemon.monitor.command_text import compose
    from daemon.service.commands import deliver
    from daemon.site.loading import load_site

    site_file = load_site(path)
    command = compose(time.time(), action, target, by, comment, until, site_file.site.site.zone)
    out.print(done + deliver(site_file.data_dir, command))
