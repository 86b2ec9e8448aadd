"""Where commands print. Markup is off, so that users' names and comments stay text."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table

_PROGRESS_LINE_EVERY_S = 10.0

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


@contextmanager
def long_progress(doing: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to tell how much is done. Away from a terminal, it prints lines."""
    told_at = time.monotonic()
    with progress_bar() as bar:
        task = bar.add_task(doing, total=total)

        def report(done: int) -> None:
            nonlocal told_at
            bar.update(task, completed=min(done, total))
            if not err.is_terminal and time.monotonic() - told_at > _PROGRESS_LINE_EVERY_S:
                err.print(f"{doing}: {min(100 * done // (total or 1), 99)} %")
                told_at = time.monotonic()

        yield report


def table(*headings: str) -> Table:
    """A plain table. Long cells fold, since a cut name or number would mislead."""
    plain = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        plain.add_column(heading, overflow="fold")
    return plain
