"""Compile or load Numba's kernels before they are needed, which is when the ground is moving.

`python -m daemon.service.kernels` fills the cache for every site.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Set
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial

import numpy as np
from numba.core import event

from daemon.links.tasks import abandonable
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer, ScalarSensor
from estimators.failure_time import ForecastSettings
from estimators.failure_time.warm_up import WARM_UPS
from estimators.vibration import learn_reference
from estimators.vibration.warm_up import warm_up_vibration

log = logging.getLogger("brinkwatch")

_VIBRATION = "vibration"
_ALL = {*WARM_UPS, _VIBRATION}


class _NotCachedError(Exception):
    pass


class _OnCompiling(event.Listener):  # type: ignore[misc]
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: object) -> None:
        self._action()

    def on_end(self, _: object) -> None:
        pass


class KernelLoader:
    """Loading from the cache is waited for. Compiling is not, since it can take minutes."""

    def __init__(self) -> None:
        self._asked: set[str] = set()
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def ready(self) -> bool:
        return all(task.done() for task in self._tasks)

    async def load(self, plan: Plan) -> None:
        """Returns once the plan's kernels are ready, or the first has to be compiled."""
        if not (needed := _needed(plan) - self._asked):
            return
        self._asked |= needed
        loop, may_go_on = asyncio.get_running_loop(), asyncio.Event()

        def go_on() -> None:
            if not may_go_on.is_set():
                loop.call_soon_threadsafe(may_go_on.set)

        with event.install_listener("numba:compile", _OnCompiling(go_on)):
            self._tasks.append(asyncio.create_task(abandonable(partial(_run_quietly, needed))))
            self._tasks[-1].add_done_callback(lambda _: may_go_on.set())
            await may_go_on.wait()
        if not self.ready:
            log.warning(
                "compiling the kernels; until then, only rules without an estimator are judged"
            )


def warm_up(plan: Plan) -> None:
    _run(_needed(plan))


def warm_up_on_all_cores(plan: Plan, on_compiling: Callable[[], None]) -> None:
    """For a command, which waits, and has started no thread yet."""
    needed = _needed(plan)
    with suppress(_NotCachedError), event.install_listener("numba:compile", _OnCompiling(_refuse)):
        _run(needed)
        return
    on_compiling()
    _compile_apart(_parts(needed))
    _run(needed)


def warm_up_all() -> None:
    _run(_ALL)


def _refuse() -> None:
    raise _NotCachedError


def _compile_apart(parts: list[Callable[[], None]]) -> None:
    """Into the cache, in other processes. Whatever they fail to leave there is compiled later."""
    if (cores := min(len(os.sched_getaffinity(0)), len(parts))) < 2:
        return
    context = multiprocessing.get_context("fork")
    with (
        suppress(OSError, BrokenProcessPool),
        ProcessPoolExecutor(cores, context, _begin_work) as pool,
    ):
        for part in parts:
            pool.submit(part)


def _begin_work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker without a traceback
    gc.disable()  # it is soon over, so collecting would only cost time


def _needed(plan: Plan) -> set[str]:
    sensors = plan.sensors.values()
    moving = [s for s in sensors if isinstance(s, ScalarSensor) and s.moves]
    models = {
        (plan.forecast | sensor.forecast).get("model", ForecastSettings.model) for sensor in moving
    }
    return models | {_VIBRATION for sensor in sensors if isinstance(sensor, Accelerometer)}


def _parts(needed: Set[str]) -> list[Callable[[], None]]:
    every = WARM_UPS | {_VIBRATION: (warm_up_vibration,)}
    return [part for name, parts in every.items() if name in needed for part in parts]


def _run(needed: Set[str]) -> None:
    for part in _parts(needed):
        part()


def _run_quietly(needed: set[str]) -> None:
    try:
        _run(needed)
    except Exception:  # each sensor's estimator will raise its own fault
        log.exception("the kernels could not be prepared")


if __name__ == "__main__":
    from estimators.vibration.simulation import Chain

    _compile_apart(_parts(_ALL))
    warm_up_all()
    learn_reference([Chain().accelerations(np.random.default_rng(0), 50_000)], 20, 5000)
