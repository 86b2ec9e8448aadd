"""`brinkwatch run`: the daemon."""

from typing import Annotated, Literal

from typer import Option

from daemon.cli import options


def run(
    site: options.SitePath,
    log_format: Annotated[
        Literal["text", "json"], Option(help="How to write the log, on standard error.")
    ] = "text",
) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C. SIGHUP reloads the site file."""
    import asyncio

    from daemon.service.process import serve, start_logging
    from daemon.service.setup import first_setup

    setup = first_setup(site)
    start_logging(as_json=log_format == "json")
    asyncio.run(serve(setup))
