"""What reading a log had to assume, kept for the report as well as printed."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import ConsoleRenderable, RenderHook
from rich.text import Text

from daemon.cli.console import err


class _Listener(RenderHook):
    def __init__(self) -> None:
        self.notes: list[str] = []

    def process_renderables(self, renderables: list[ConsoleRenderable]) -> list[ConsoleRenderable]:
        for text in (each.plain for each in renderables if isinstance(each, Text)):
            if text.startswith(("note: ", "warning: ")):
                self.notes.append(text.removeprefix("note: "))
        return renderables


@contextmanager
def printed_notes() -> Iterator[list[str]]:
    err.push_render_hook(listener := _Listener())
    try:
        yield listener.notes
    finally:
        err.pop_render_hook()
