"""`brinkwatch alarms`: the open alarms, once or as they change."""

from typing import Annotated

from typer import Option

from daemon.cli import options


def alarms(
    site: options.SitePath,
    follow: Annotated[
        bool, Option("--follow", help="Keep listening to the broker, and print each change.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Show the open alarms, one a line."""
    import asyncio

    from daemon.cli.alarms_feed import AlarmFeed
    from daemon.cli.site_argument import running_site

    feed = AlarmFeed(running_site(site), as_json)
    asyncio.run(feed.follow() if follow else feed.show_open())
