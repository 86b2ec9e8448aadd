from dataclasses import replace

import numpy as np
import pytest

from estimators.failure_time import Forecast, SegmentReset, combine
from tests.estimators.failure_time.records import failing_slope, forecasts, standing

NOW = 560.0


def failing(t_f=600, **options):
    return standing(forecasts(*failing_slope(t_f=t_f, **options)), NOW)


def test_sensors_that_move_together_add_no_confidence():
    one = failing()
    assert combine(dict.fromkeys("abcde", one), NOW) == ("a", replace(one, time=NOW))


def test_quiet_and_silent_sensors_do_not_hide_a_local_failure():
    quiet = {f"crest{index}": Forecast(NOW, "quiet", "") for index in range(20)}
    toe = failing()
    name, asset = combine(quiet | {"dead": Forecast(0, "unknown", ""), "toe": toe}, NOW)
    assert (name, asset) == ("toe", replace(toe, time=NOW))


def test_the_asset_is_as_likely_to_fail_as_its_most_worried_sensor():
    sensors = {"sooner": failing(600), "vaguer": failing(605, noise=8), "later": failing(620)}
    name, asset = combine(sensors, NOW)
    assert sensors[name].t_f == asset.t_f == min(each.t_f for each in sensors.values())
    assert asset.t_f_low == min(each.t_f_low for each in sensors.values())
    for time in np.linspace(NOW, 700, 30):
        worst = max(each.probability_by(time) for each in sensors.values())
        assert asset.probability_by(time) == pytest.approx(worst, abs=0.02)


def test_an_unproven_sensor_cannot_borrow_anothers_gate():
    proven, unproven = failing(620), replace(failing(580), state="accelerating")
    assert combine({"proven": proven, "unproven": unproven}, NOW)[1].t_f_low == proven.t_f_low


def test_an_overdue_sensor_governs():
    overdue = replace(failing(), state="overdue", t_f_high=None, reset=SegmentReset(0.99, 0.9))
    name, asset = combine({"a": failing(580), "b": overdue}, 610)
    assert (name, asset.time, asset.t_f_high, asset.reset) == ("b", 610, None, None)
    assert asset.probability_by(610) == 1


def test_an_asset_is_quiet_only_if_every_sensor_is():
    sensors = {"a": Forecast(NOW, "quiet", ""), "b": Forecast(NOW, "unknown", "silent")}
    assert combine(sensors, NOW) == ("b", sensors["b"])


def test_nothing_cannot_be_combined():
    with pytest.raises(ValueError, match="no forecasts"):
        combine({}, NOW)
