"""Seeded batches of samples, on one core or many, with the same result."""

import multiprocessing
import signal
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Self, TypeAlias, TypeVar

import numpy as np

from estimators.reliability.arrays import Floats, Values

BATCHES = 32
_LARGEST_DRAW = 16_384  # bounds the memory, however many samples are asked for

Progress: TypeAlias = Callable[[str, float], None]
"""Told what is being computed, and the share of the whole study that is done."""
Simulate: TypeAlias = Callable[[np.random.Generator, int], Mapping[str, Values]]
"""Draws so many samples, and returns named estimates of means."""
Result = TypeVar("Result")


class Runner:
    """Runs a study's `stages` in order. A job's random numbers depend only on its place in them."""

    def __init__(
        self, seed: int, stages: int, workers: int = 1, progress: Progress | None = None
    ) -> None:
        if workers < 1:
            raise ValueError("workers must be 1 or more")
        self._seed, self._stages, self._progress = seed, stages, progress
        self._stage = 0
        self._pool: ProcessPoolExecutor | None = None
        if workers > 1:
            self._pool = ProcessPoolExecutor(
                min(workers, BATCHES),
                multiprocessing.get_context("spawn"),
                # Ctrl-C is for the parent, which cancels what has not begun.
                initializer=signal.signal,
                initargs=(signal.SIGINT, signal.SIG_IGN),
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def each(
        self, doing: str, jobs: Sequence[Callable[[np.random.Generator], Result]]
    ) -> list[Result]:
        """One stage: the result of each job."""
        seeds = [(self._seed, self._stage, place) for place in range(len(jobs))]
        results: list[Result] = []
        self._report(doing, 0)
        for result in (self._pool.map if self._pool else map)(_seeded, jobs, seeds):
            results.append(result)
            self._report(doing, len(results) / len(jobs))
        self._stage += 1
        return results

    def batches(
        self, doing: str, simulate: Simulate | Sequence[Simulate], samples: int
    ) -> dict[str, Floats]:
        """One stage: each mean as [batch, ...]. A sequence gives each batch its own function."""
        functions = simulate if isinstance(simulate, Sequence) else [simulate] * BATCHES
        count = -(-samples // BATCHES)
        means = self.each(doing, [partial(_batch, function, count) for function in functions])
        return {name: np.array([batch[name] for batch in means]) for name in means[0]}

    def _report(self, doing: str, share: float) -> None:
        if self._progress:
            self._progress(doing, (self._stage + share) / self._stages)


def _seeded(job: Callable[[np.random.Generator], Result], seed: tuple[int, ...]) -> Result:
    return job(np.random.default_rng(seed))


def _batch(simulate: Simulate, count: int, rng: np.random.Generator) -> dict[str, Values]:
    draws = -(-count // _LARGEST_DRAW)
    means: dict[str, Values] = {}
    for _ in range(draws):
        for name, mean in simulate(rng, -(-count // draws)).items():
            means[name] = means.get(name, 0.0) + mean / draws
    return means
