"""`brinkwatch publish`: play a log into the broker."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options
from daemon.errors import InputError

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def publish(
    logs: options.Logs,
    site: Annotated[Path, Option("--site", metavar="SITE", help="The site to publish to.")],
    speed: Annotated[
        float | None,
        Option(metavar="N", help="N times as fast as it was recorded. By default, without pause."),
    ] = None,
    start: options.Start = None,
    live: Annotated[
        bool, Option("--live", help="As real data, which raise real alarms. For test sites.")
    ] = False,
    *,
    reading: "LogOptions",
) -> None:
    """Play logs into the broker, as a drill or as real data. An elapsed log ends now."""
    import asyncio

    from daemon.cli.console import err, progress_bar
    from daemon.cli.recordings import opened_recording, shift_to
    from daemon.replay.publishing import publish_recording
    from daemon.site.loading import load_site
    from daemon.wording import Wording, counted

    if speed is not None and not speed > 0:
        raise InputError("--speed must be more than zero")
    site_file = load_site(site)
    with opened_recording(logs, reading, site_file.site) as recording, progress_bar() as bar:
        # A whole number of seconds moves the times without rounding them.
        ending_now = math.floor(time.time() - recording.last_time) if recording.axis.unit else 0
        shift = shift_to(start, recording, reading.timezone) if start else ending_now
        first, last = recording.first_time + shift, recording.last_time + shift
        pace = speed or math.inf
        ahead = max(first, last - (last - first) / pace) - time.time()
        if ahead > site_file.site.site.future_tolerance:
            raise InputError(
                "the daemon would reject these times as future ones; move --start back"
            )
        task = bar.add_task("Publishing", total=recording.size)
        count = asyncio.run(
            publish_recording(
                site_file, recording, shift, pace, live, lambda n: bar.advance(task, n)
            )
        )
    wording = Wording()
    err.print(
        f"Published {counted(count, 'reading')} as {'live data' if live else 'a drill'}, "
        f"dated {wording.time(first)} to {wording.time(last)}."
    )
