"""What a source of readings is, and what it may ask of the daemon."""

from collections.abc import Callable, Sequence
from typing import Protocol

from daemon.monitor.inputs import Input


class Inlet(Protocol):
    @property
    def clock(self) -> Callable[[], float]: ...

    async def enter(self, inputs: Sequence[Input]) -> None:
        """Journals `Readings`, or a `Notice` of trouble, and waits until they are judged."""


class Source(Protocol):
    async def run(self, inlet: Inlet) -> None:
        """Until it is cancelled. It must not end or raise, since that would stop the daemon."""
