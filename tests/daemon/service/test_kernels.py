import subprocess
import sys

import numba

from daemon.monitor.plan import Plan
from daemon.service import kernels
from tests.commands import ROOT

AFTER_THE_WARM_UP = """
import sys

import numpy as np
from numba.core.dispatcher import Dispatcher

from daemon.service import kernels
from estimators.failure_time import Forecaster
from tests.estimators.failure_time.records import failing_slope, warmth


def loaded():
    modules = [m for name, m in sys.modules.items() if name.startswith("estimators.failure_time")]
    found = [each for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)]
    return {(each.__name__, signature) for each in found for signature in each.signatures}


kernels._run({"calibrated"})
before = loaded()
times, values = failing_slope(onset=900, t_f=1200)
values += 900 * np.isin(times, (3, 150, 1180)) - 400 * (times >= 250) + 300 * (times > 1190)
for day in (24, 96):
    for count in (1e-9, 20):
        readings = np.round((values + 60 * warmth(times, day)) / count) * count
        list(map(Forecaster().update, times, readings, warmth(times, day)))
        Forecaster().extend(times, readings)
assert before and loaded() == before, loaded() - before
"""


def test_the_warm_up_leaves_no_kernel_for_a_troubled_record_to_compile():
    command = [sys.executable, "-c", AFTER_THE_WARM_UP]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_command_says_that_it_compiles_only_when_it_has_to(monkeypatch):
    double, notes = numba.njit(lambda number: 2 * number), []
    monkeypatch.setattr(kernels, "_parts", lambda needed: [lambda: double(1)])
    for _ in range(2):
        kernels.warm_up_on_all_cores(Plan("site", {}), lambda: notes.append(len(double.signatures)))
    assert (notes, len(double.signatures)) == ([0], 1)
