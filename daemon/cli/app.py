"""The table of commands."""

from typing import Annotated

import typer

from daemon.cli import actions
from daemon.cli.alarms import alarms
from daemon.cli.baseline import baseline
from daemon.cli.check import check
from daemon.cli.demo import demo
from daemon.cli.fit_temperature import fit_temperature
from daemon.cli.init import init
from daemon.cli.publish import publish
from daemon.cli.read import read
from daemon.cli.replay import replay
from daemon.cli.run import run
from daemon.cli.status import status
from daemon.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)

for command in (
    demo,
    replay,
    read,
    baseline,
    fit_temperature,
    init,
    check,
    run,
    status,
    publish,
    alarms,
):
    app.command()(command)
for name in ("ack", "reset", "shelve", "unshelve", "suspend", "resume", "renew"):
    app.command()(getattr(actions, name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"brinkwatch {VERSION}")
        raise typer.Exit


@app.callback()
def _brinkwatch(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Failure forecasts, damage detection and alarms for slopes, mines and bridges.

    New here? Try `brinkwatch demo`.
    """
