"""The table of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from daemon.cli import actions, record
from daemon.cli.alarms import alarms
from daemon.cli.backtest import backtest
from daemon.cli.baseline import baseline
from daemon.cli.check import check
from daemon.cli.demo import demo
from daemon.cli.duty import swap
from daemon.cli.fit_temperature import fit_temperature
from daemon.cli.import_logs import import_logs
from daemon.cli.init import init
from daemon.cli.notify import notify
from daemon.cli.publish import publish
from daemon.cli.read import read
from daemon.cli.replay import replay
from daemon.cli.report import report
from daemon.cli.risk import risk
from daemon.cli.run import reload, run
from daemon.cli.status import status
from daemon.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    *(demo, replay, backtest, read, baseline, fit_temperature, risk),
    *(init, check, run, reload, status, publish, notify, alarms),
    *(actions.ack, actions.reset, actions.shelve, actions.unshelve),
    *(actions.suspend, actions.resume, actions.renew, actions.accept, actions.window, swap),
    *(actions.raise_alarm, actions.note, actions.void, actions.unvoid, actions.rezero, import_logs),
    *(record.audit, record.export, record.backup, record.release, report),
)
_PYTHONS_OWN_WORDS: dict[object, str] = {actions.raise_alarm: "raise", import_logs: "import"}
for command in _COMMANDS:
    app.command(_PYTHONS_OWN_WORDS.get(command))(command)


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
