"""Where commands print. Markup is off, so that users' names and comments stay text."""

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table

out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def progress_bar() -> Progress:
    """A bar on standard error that shows only in a terminal, and leaves no trace."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=err,
        transient=True,
        redirect_stdout=False,
        disable=not err.is_terminal,
    )


def table(*headings: str) -> Table:
    """A plain table. Long cells fold, since a cut name or number would mislead."""
    plain = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        plain.add_column(heading, overflow="fold")
    return plain
