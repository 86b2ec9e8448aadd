"""Run each kernel once, so that it is compiled or loaded. The parts can go to separate cores."""

import numpy as np

from estimators.failure_time.cycle import CycleSearch
from estimators.failure_time.empirical import least_squares
from estimators.failure_time.forecaster import Forecaster
from estimators.failure_time.history import first_since, line_r2, unpooled
from estimators.failure_time.materials import MATERIALS
from estimators.failure_time.rates import ROWS, rates_in
from estimators.failure_time.record import Record
from estimators.failure_time.settings import ForecastSettings
from estimators.failure_time.velocity import inverse_velocity_t_f
from estimators.failure_time.voight import NODES, weigh

_TIMES = np.arange(96.0)
_FAILING = -np.log(100 - _TIMES)


def _survey() -> None:
    Record().survey(unpooled(_TIMES, _FAILING), None, 0.0)


def _keeping() -> None:
    record = Record()
    record.screen.course.estimate([(time, 0.0, None) for time in _TIMES[:10].tolist()])
    record.keep_many(_TIMES, np.zeros(len(_TIMES)), 10, 12, [0.0, 0.0, 0.0, 1.0])


def _weighing() -> None:
    rates = rates_in(np.tile([3.0, 2.0, 1.0], (ROWS, 1)), 0, 1.0, 1.0)
    weigh(rates, np.ones(NODES), MATERIALS["ground"].behaviours, 0.0)


def _segments() -> None:
    least_squares(bins := unpooled(_TIMES, _FAILING), 1.0, 100.0)
    inverse_velocity_t_f(bins, 0.0)
    first_since(bins, 0.0)
    line_r2(bins, 0.0)


def _cycles() -> None:
    search = CycleSearch.empty()
    for time, value in zip(_TIMES.tolist(), np.sin(_TIMES / 2).tolist(), strict=True):
        search.add(time, value, None, 0.0)
    assert search.cycle
    search.cycle.at(0.0)
    search.cycle.leftover(1.0)


def _paper() -> None:
    Forecaster(ForecastSettings(model="paper")).extend(_TIMES, _FAILING)


WARM_UPS = {"calibrated": (_survey, _cycles, _weighing, _keeping, _segments), "paper": (_paper,)}
"""By model, the slowest to compile first."""
