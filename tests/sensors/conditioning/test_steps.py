import msgspec
import numpy as np
import pytest

from sensors.conditioning.steps import StepWatch


def shocks(values, watch=None):
    watch = watch or StepWatch()
    return [shock for value in values if (shock := watch.observe(float(value), None))]


def mems(counts):
    """Angles in counts of 0.056°, which also shift a little with the other axis."""
    return 0.056 * np.array(counts) + 0.001 * (np.arange(len(counts)) % 4 == 0)


def test_one_count_is_no_step():
    assert "step" not in shocks(mems([0] * 50 + [1] * 50 + [0] * 50 + [1] * 9 + [-1] * 9))


def test_one_count_is_no_halt_once_it_is_known():
    watch = StepWatch()
    shocks(mems([0] * 50 + [1, 0] + [0] * 20), watch)
    assert shocks(mems([1] * 20 + [2] * 20), watch) == []


def test_a_coarse_sensors_re_zero_is_still_a_step():
    assert shocks(mems([*np.repeat(range(12), 40), 0]))[-1] == "step"


def test_a_fine_sensors_re_zero_after_one_slip_is_still_a_step():
    assert shocks([*[0, 0, 0.01] * 20, *[5, 5, 5.01] * 5, 0])[-1] == "step"


@pytest.mark.parametrize("wild", [[-500], [-500, -2000], [-500, 900], [400, -700]], ids=str)
def test_a_return_undoes_every_step_of_a_run_of_wild_readings(wild):
    watch, spliced = StepWatch(), 0.0
    for value in [*range(100), *wild, 102, 103]:
        shock = watch.observe(float(value), None)
        spliced += {"step": watch.step, "return": -watch.step}.get(shock, 0.0)
    assert (spliced, watch.start) == (0, 0)
    assert watch.step < -400


def test_a_sensor_torn_out_in_a_collapse_has_not_returned():
    assert shocks([*range(100), 900, 8000, 0, 0, 0, 0]) == ["step"]


def test_a_released_state_still_sees_the_return():
    stored = {"start": 0.0, "levels": [0.0], "ordinary": 1.0, "step": -99.0, "since_step": 0}
    assert shocks([100], msgspec.convert(stored, StepWatch)) == ["return"]
