"""Replay a recording's independent assets on several cores, with the events of one monitor."""

import gc
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from multiprocessing.connection import Connection

from daemon.errors import OperationError
from daemon.monitor.batches.stretch import Stretch
from daemon.monitor.events import Output
from daemon.monitor.plan import Plan
from daemon.replay.playback import in_order, play, play_batches
from daemon.replay.recording import Recording
from daemon.replay.shares import Share, shares_of

FEWEST_READINGS = 100_000
"""Fewer are over before the workers would have paid for themselves."""

Player = Callable[[Callable[[int], None]], Iterator[Output | Stretch]]
"""Takes a function that hears of each so many readings that are done."""


@contextmanager
def player(plan: Plan, recording: Recording, shift: float, cores: int) -> Iterator[Player]:
    """The workers start here, since a fork must come before a progress bar's thread."""
    shares = (
        shares_of(plan, cores) if recording.batches and recording.size >= FEWEST_READINGS else []
    )
    if len(shares) < 2:
        yield lambda advance: play(plan, recording, shift, advance)
        return
    context, pipes, workers = multiprocessing.get_context("fork"), [], []
    try:
        for share in shares:
            ours, theirs = context.Pipe(duplex=False)
            pipes.append(ours)
            worker = context.Process(target=_work, args=(share, recording, shift, theirs, pipes))
            worker.start()
            workers.append(worker)
            theirs.close()
        yield lambda advance: _merged(pipes, recording, shift, advance)
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
        for pipe in pipes:
            pipe.close()


def _work(
    share: Share, recording: Recording, shift: float, pipe: Connection, readers: list[Connection]
) -> None:
    gc.freeze()  # looking for cycles in what was inherited would copy its memory
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    for reader in readers:
        reader.close()  # so that it ends when nobody else reads
    with suppress(BrokenPipeError):
        for batch in play_batches(share.plan, recording, shift):
            pipe.send([each for each in batch if each[2] in share.assets])


def _merged(
    pipes: Sequence[Connection], recording: Recording, shift: float, advance: Callable[[int], None]
) -> Iterator[Output | Stretch]:
    assert recording.batches
    for batch in recording.batches(shift):
        try:
            parts = [pipe.recv() for pipe in pipes]
        except (EOFError, OSError):
            raise OperationError("a worker has ended; if memory ran out, try --cores 1") from None
        yield from in_order(chain(*parts))
        advance(len(batch.times))
