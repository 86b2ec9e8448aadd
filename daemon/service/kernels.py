"""Compile or load Numba's kernels before they are needed, which is when the ground is moving.

`python -m daemon.service.kernels` fills the cache for every site.
"""

import asyncio
import logging
import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numba.core import event

from daemon.links.tasks import abandonable
from daemon.monitor.plan import Plan
from daemon.site.sensors import Accelerometer, ScalarSensor, forecast_settings
from estimators.failure_time import Forecaster, ForecastSettings
from estimators.vibration import learn_reference
from estimators.vibration.warm_up import warm_up_vibration

log = logging.getLogger("brinkwatch")

_READINGS = 150
_VIBRATION = "vibration"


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

        class Compiling(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                if not may_go_on.is_set():
                    loop.call_soon_threadsafe(may_go_on.set)

            def on_end(self, _: object) -> None:
                pass

        with event.install_listener("numba:compile", Compiling()):
            self._tasks.append(asyncio.create_task(abandonable(partial(_run_quietly, needed))))
            self._tasks[-1].add_done_callback(lambda _: may_go_on.set())
            await may_go_on.wait()
        if not self.ready:
            log.warning(
                "compiling the kernels; until then, only rules without an estimator are judged"
            )


def warm_up(plan: Plan) -> None:
    _run(_needed(plan))


def warm_up_all() -> None:
    _run({"calibrated", "paper", _VIBRATION})


def _needed(plan: Plan) -> set[str]:
    sensors = plan.sensors.values()
    moving = [s for s in sensors if isinstance(s, ScalarSensor) and s.moves]
    models = {
        (plan.forecast | sensor.forecast).get("model", ForecastSettings.model) for sensor in moving
    }
    return models | {_VIBRATION for sensor in sensors if isinstance(sensor, Accelerometer)}


def _run(needed: set[str]) -> None:
    _forecast(forecast_settings("displacement", {"model": m}) for m in needed - {_VIBRATION})
    if _VIBRATION in needed:
        warm_up_vibration()


def _run_quietly(needed: set[str]) -> None:
    try:
        _run(needed)
    except Exception:  # each sensor's estimator will raise its own fault
        log.exception("the kernels could not be prepared")


def _forecast(variants: Iterable[ForecastSettings]) -> None:
    """A coarse sensor's daily cycle, a run to failure and a standstill, which take every path."""
    for forecaster in map(Forecaster, variants):
        for hour in range(3 * _READINGS):
            warmth = math.sin(2 * math.pi * hour / 24)
            movement = -math.log(max(min(2 * _READINGS - hour, _READINGS), 1))
            forecaster.update(hour, round(movement + 0.005 * warmth, 3), warmth)


if __name__ == "__main__":
    from estimators.vibration.simulation import Chain

    warm_up_all()
    learn_reference([Chain().accelerations(np.random.default_rng(0), 50_000)], 20, 5000)
