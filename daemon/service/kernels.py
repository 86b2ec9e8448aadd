"""Compile or load Numba's kernels before they are needed, which is when the ground is moving.

`python -m daemon.service.kernels` fills the cache for every site.
"""

import math
from collections.abc import Iterable

import numpy as np

from daemon.monitor.plan import Plan
from daemon.site.sensors import ScalarSensor, forecast_settings
from estimators.failure_time import Forecaster, ForecastSettings
from estimators.vibration import Detector, Reference, learn_reference

_READINGS = 150


def warm_up(plan: Plan) -> None:
    moving = [s for s in plan.sensors.values() if isinstance(s, ScalarSensor) and s.moves]
    models = {forecast_settings(s.kind, plan.forecast, s.forecast).model for s in moving}
    _forecast(ForecastSettings(model=model) for model in models)
    for content in {content for contents in plan.references.values() for content in contents}:
        _test(Reference.from_bytes(content))


def _forecast(variants: Iterable[ForecastSettings]) -> None:
    """A run to failure and a standstill, which take every path."""
    for forecaster in map(Forecaster, variants):
        for time in range(2 * _READINGS):
            forecaster.update(time, -math.log(max(_READINGS - time, 1)) + 1e-4 * (time % 3))


def _test(reference: Reference) -> None:
    shape = (reference.window_samples, reference.channels)
    Detector([reference]).feed(np.random.default_rng(0).normal(size=shape))


if __name__ == "__main__":
    from estimators.vibration.simulation import Chain

    _forecast(ForecastSettings(model=model) for model in ("calibrated", "paper"))
    _test(learn_reference([Chain().accelerations(np.random.default_rng(0), 50_000)], 20, 5000))
