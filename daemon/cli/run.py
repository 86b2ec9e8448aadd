"""`brinkwatch run`, the daemon, and `brinkwatch reload`."""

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


def reload(site: options.SitePath) -> None:
    """Make the daemon read its site file and secrets anew, and say whether it took them."""
    from daemon.errors import InputError, OperationError
    from daemon.service.control import Reload, ask_daemon
    from daemon.service.site_in_force import site_in_force
    from daemon.site.environment import FILE_NAME, is_unreadable
    from daemon.site.loading import load_site

    # The daemon's own folder, since the new file may be spoilt.
    site_file = site_in_force(site) or load_site(site)
    if (reply := ask_daemon(site_file.data_dir, Reload())) is None:
        raise OperationError(f"no daemon listens on {site_file.data_dir}; SIGHUP reloads one too")
    if reply.refusal:
        raise InputError(reply.refusal)
    if is_unreadable(site_file.folder):
        raise OperationError(
            f"the site file is reloaded, but {site_file.folder / FILE_NAME} cannot be read by this "
            "user; if the daemon cannot either, it keeps the secrets that it started with"
        )
    print("Reloaded.")
