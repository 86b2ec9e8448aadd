"""What an operator or an engineer tells the daemon: `ack`, `reset`, `shelve` and their kin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from daemon.cli.options import SitePath
from daemon.errors import InputError

if TYPE_CHECKING:
    from daemon.monitor.inputs import Action

AlarmId = Annotated[str, Argument(metavar="ID", help="The alarm, as `brinkwatch alarms` shows it.")]
SensorName = Annotated[str, Argument(metavar="SENSOR", help="The sensor's name in the site file.")]
AssetName = Annotated[str, Argument(metavar="ASSET", help="The asset's name in the site file.")]
From = Annotated[str, Option("--from", metavar="TIME", help="The first, in the site's zone.")]
To = Annotated[
    str, Option(metavar="TIME", help="The last. A date alone means the end of that day.")
]
By = Annotated[str, Option(metavar="NAME", help="Your name, for the audit trail.")]
Comment = Annotated[str | None, Option(metavar="TEXT", help="Why, for the audit trail.")]
Until = Annotated[str, Option(metavar="TIME", help='A time, or a duration from now like "8 h".')]
Override = Annotated[
    bool, Option("--override", help="Although evidence of danger stands. Needs --comment.")
]


def ack(site: SitePath, alarm: AlarmId, by: By, comment: Comment = None) -> None:
    """Acknowledge an alarm: someone knows, and is dealing with it."""
    _order(site, "acknowledge", alarm, by, comment, f"Acknowledged {alarm}.")


def reset(
    site: SitePath, alarm: AlarmId, by: By, comment: Comment = None, override: Override = False
) -> None:
    """End a latched alarm, once the danger has passed."""
    _order(site, "reset", alarm, by, comment, f"Reset {alarm}.", override=override)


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


def accept(site: SitePath, sensor: SensorName, by: By, comment: Comment = None) -> None:
    """Take an accelerometer's recently indicated windows as healthy, after an inspection."""
    _order(site, "accept", sensor, by, comment, f"{sensor} now counts that state as healthy too.")


def window(
    site: SitePath,
    asset: Annotated[str, Argument(metavar="ASSET", help="The asset that is worked on.")],
    by: By,
    until: Annotated[
        str | None, Option(metavar="TIME", help='Its end, or a duration like "1 h".')
    ] = None,
    end: Annotated[bool, Option("--end", help="End the declared window now.")] = False,
    comment: Comment = None,
) -> None:
    """Declare blasting or work: a step is expected, and all but evacuations wait."""
    if end == bool(until):
        raise InputError("give either --until TIME or --end")
    done = f"The window on {asset} has ended." if end else f"On {asset}, all but evacuations wait."
    _order(site, "window", asset, by, comment, done, until)


def void(
    site: SitePath, sensor: SensorName, since: From, to: To, by: By, comment: Comment = None
) -> None:
    """Mark a sensor's readings as wrong. They stay stored, and no longer count."""
    _order(
        site, "void", sensor, by, comment, f"Those readings of {sensor} are void.", to, since=since
    )


def unvoid(
    site: SitePath, sensor: SensorName, since: From, to: To, by: By, comment: Comment = None
) -> None:
    """Let voided readings count again."""
    _order(
        site, "unvoid", sensor, by, comment, f"Those readings of {sensor} count.", to, since=since
    )


def rezero(
    site: SitePath,
    sensor: SensorName,
    at: Annotated[str, Option(metavar="TIME", help="The jump is at the first reading from then.")],
    by: By,
    comment: Comment = None,
    undo: Annotated[bool, Option("--undo", help="Take back the re-zero of that time.")] = False,
) -> None:
    """Say that a jump was no movement, as after a knock or a new instrument."""
    done = f"The jump of {sensor} counts again." if undo else f"{sensor} is re-zeroed."
    _order(site, "unrezero" if undo else "rezero", sensor, by, comment, done, since=at)


def raise_alarm(
    site: SitePath,
    asset: AssetName,
    level: Annotated[Literal["watch", "warning", "evacuate"], Option(help="How grave it is.")],
    message: Annotated[str, Option(metavar="TEXT", help="What you saw.")],
    by: By,
    comment: Comment = None,
) -> None:
    """Raise an alarm from what you have seen. It stands until it is reset."""
    done = f"Raised {level} on {asset}."
    _order(site, "raise", asset, by, comment, done, level=level, message=message)


def note(
    site: SitePath,
    asset: AssetName,
    comment: Annotated[str, Option(metavar="TEXT", help="What happened.")],
    by: By,
    at: Annotated[str | None, Option(metavar="TIME", help="When, if not now.")] = None,
) -> None:
    """Write a line in the site's logbook, which is shown on the plots."""
    _order(site, "note", asset, by, comment, "Noted.", since=at)


def _order(
    path: Path,
    action: "Action",
    target: str,
    by: str,
    comment: str | None,
    done: str,
    until: str | None = None,
    **keys: Any,
) -> None:
    """`keys` are the others of `compose`."""
    import time

    from daemon.cli.console import out
    from daemon.cli.site_argument import running_site
    from daemon.monitor.command_text import compose
    from daemon.service.commands import deliver
    from daemon.wording import printable

    site_file = running_site(path)
    zone = site_file.site.site.zone
    reply, running = deliver(
        site_file, compose(time.time(), action, target, by, comment, until, zone, **keys)
    )
    if reply.refusal:
        cure = " (--override --comment TEXT)" * reply.refusal.endswith("override with a comment")
        raise InputError(printable(f"cannot {action} {target}: {reply.refusal}{cure}"))
    if reply.overridden:
        done += f" It went against this: {reply.overridden}."
    if reply.remark:
        done += f" {reply.remark}"
    if not running and action == "raise":
        done += " THE DAEMON IS NOT RUNNING, SO NOBODY HAS BEEN TOLD: call them yourself."
    elif not running and action != "note":
        done += " The daemon is not running; subscribers will be told when it starts."
    out.print(printable(done))
