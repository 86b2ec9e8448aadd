"""Spread a backtest over the cores.

An asset's history is one chain of legs, each ending at an onset. From there the next leg goes on,
and each simulated failure branches off, on whichever core is free.
"""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from multiprocessing.sharedctypes import Synchronized
from typing import Any

from daemon.backtest.episodes import Tally
from daemon.backtest.failures import Failure
from daemon.backtest.run import Bookmark, Run
from daemon.backtest.study import AssetStudy
from daemon.errors import OperationError

_REPORT_EVERY_S = 0.2

_studies: Sequence[AssetStudy] = ()
_done: "Synchronized[int]"


@dataclass
class Outcome:
    tally: Tally = field(default_factory=Tally)
    """Of the history as it was."""
    warnings: dict[Failure, dict[str, float]] = field(default_factory=dict)


class Backtest:
    """The workers start here, since a fork must come before a progress bar's thread."""

    def __init__(self, studies: Sequence[AssetStudy], cores: int | None) -> None:
        context = multiprocessing.get_context("fork")
        self._studies, self._done = studies, context.Value("q", 0)
        cores = cores or len(os.sched_getaffinity(0))
        self._pool = ProcessPoolExecutor(cores, context, _join, (studies, self._done))
        self._outcomes = [Outcome() for _ in studies]
        self._tasks: dict[Future[Any], Callable[[Any], None]] = {}
        for number in sorted(range(len(studies)), key=lambda n: -studies[n].history.size):
            self._start_leg(number, 0, None)

    def outcomes(self, report: Callable[[int], None]) -> list[Outcome]:
        """`report` hears how many readings have been judged so far."""
        try:
            while self._tasks:
                for task in wait(self._tasks, _REPORT_EVERY_S, FIRST_COMPLETED).done:
                    self._tasks.pop(task)(task.result())
                report(self._done.value)
        except BrokenProcessPool:
            raise OperationError("a worker was killed; if memory ran out, try --cores 1") from None
        finally:
            self._pool.shutdown(cancel_futures=True)
        return self._outcomes

    def _start_leg(self, number: int, leg: int, bookmark: Bookmark | None) -> None:
        failures, outcome = self._studies[number].failures, self._outcomes[number]

        def finish(tally: Tally) -> None:
            outcome.tally = tally

        def branch(at_onset: Bookmark) -> None:
            self._start_leg(number, leg + 1, at_onset)
            for failure in reversed(failures[leg]):
                self._tasks[self._pool.submit(_fail, number, at_onset, failure)] = (
                    outcome.warnings.update
                )

        if leg == len(failures):
            self._tasks[self._pool.submit(_to_the_end, number, bookmark)] = finish
        else:
            onset = failures[leg][0].onset
            self._tasks[self._pool.submit(_to_onset, number, bookmark, onset)] = branch


def _join(studies: Sequence[AssetStudy], done: "Synchronized[int]") -> None:
    global _studies, _done
    _studies, _done = studies, done
    gc.freeze()  # looking for cycles in what was inherited would copy its memory
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback


def _advance(readings: int) -> None:
    with _done.get_lock():
        _done.value += readings


def _to_onset(number: int, bookmark: Bookmark | None, onset: float) -> Bookmark:
    run = Run(_studies[number], bookmark, _advance)
    run.play(onset)
    return run.bookmark()


def _to_the_end(number: int, bookmark: Bookmark | None) -> Tally:
    run = Run(_studies[number], bookmark, _advance)
    run.play()
    return run.tally


def _fail(number: int, bookmark: Bookmark, failure: Failure) -> dict[Failure, dict[str, float]]:
    return {failure: Run(_studies[number], bookmark, _advance).fail(failure)}
