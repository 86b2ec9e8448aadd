"""A daemon's status, for a person to read."""

from rich.text import Text

from daemon.cli.console import out, table
from daemon.cli.styles import style_of
from daemon.monitor.events import ForecastEvent, VibrationEvent
from daemon.store.status import Status
from daemon.wording import Wording, counted, printable

_REJECTS_SHOWN = 5


def print_status(status: Status, now: float) -> None:
    wording = Wording(zone=status.site.site.zone)
    running = "running" if status.running else "NOT RUNNING: nothing is being watched"
    out.print(f"{status.site.site.name}: {running}", style="bold" if status.running else "bold red")
    out.print()
    sensors = table(
        "Sensor", "Health", "State", "Last reading", "Readings", "Late", "Repeats", "Rejects"
    )
    for name, sensor in status.site.listed.items():
        tally, latest = status.tally(name), status.latest.get(name)
        last = (
            "never" if tally.last_time is None else f"{wording.duration(now - tally.last_time)} ago"
        )
        if tally.last_value is not None:
            last = f"{tally.last_value:g} {sensor.unit or ''}".strip() + f", {last}"
        counts = (tally.readings, tally.late, tally.duplicates, tally.rejects)
        sensors.add_row(
            name, status.health(name), _state(latest), last, *(f"{count:,}" for count in counts)
        )
    out.print(sensors, soft_wrap=False)
    out.print()
    backlogs = table("Backlog", "Waiting", "Set aside", "Trouble")
    backlogs.add_row("monitor", f"{status.unprocessed:,}")
    for name, (backlog, trouble) in status.links().items():
        backlogs.add_row(name, *(f"{count:,}" for count in backlog), printable(trouble or ""))
    out.print(backlogs, soft_wrap=False)
    held = ", ".join(alarm for alarm, _ in status.held)
    used, budget = status.store_bytes / 1e6, status.site.storage.budget / 1e6
    keeps = f", and keeps the data around {held} until released" if held else ""
    out.print(f"The store uses {used:,.0f} of {budget:,.0f} MB{keeps}.")
    out.print()
    out.print(counted(len(status.alarms), "open alarm"), style="bold")
    for alarm in status.alarms:
        out.print(f"  {alarm.id}  {wording.event(alarm)}", style=style_of(alarm))
    out.print(counted(status.rejects, "rejected message"), style="bold")
    for reject in status.latest_rejects[:_REJECTS_SHOWN]:
        where = reject.sensor or reject.topic
        out.print(printable(f"  {wording.time(reject.at)}  {where}: {reject.reason}"))


def _state(latest: ForecastEvent | VibrationEvent | None) -> Text:
    if latest is None:
        return Text("")
    if isinstance(latest, ForecastEvent):
        return Text(latest.state, style_of(latest))
    tested = "indication" if latest.indication else "healthy"
    return Text("untested" if latest.statistic is None else tested, style_of(latest))
