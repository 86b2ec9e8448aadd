"""What the forecaster leaves out is told, and its thermometer reaches it."""

import json

import numpy as np
import pytest

from daemon.links.influx.points import to_line
from daemon.monitor.events import AlarmEvent, ForecastEvent, KnockEvent, OutlierEvent, as_json
from daemon.wording import Wording
from tests.estimators.failure_time import records
from tests.sites import COLLAPSE, THERMOMETER, failing_slope, sensor
from tests.timeline import EPOCH, Timeline


@pytest.mark.parametrize("size", [65535, -65535])
def test_outliers_and_knocks_are_told_and_the_evacuation_comes_as_without_them(size):
    sites = Timeline(sensor("a") + COLLAPSE), Timeline(sensor("a") + COLLAPSE)
    record = failing_slope(400)[:370]
    sites[0].play("a", record)
    sites[1].play("a", [(t, value + size * (t == 40) + 7 * (t >= 60)) for t, value in record])
    (outlier,), (knock,) = sites[1].of(OutlierEvent), sites[1].of(KnockEvent)
    assert (outlier.time, outlier.size) == (EPOCH + 41, pytest.approx(size, abs=0.1))
    assert (knock.time, knock.size) == (EPOCH + 61, pytest.approx(7, abs=0.1))
    clean, troubled = ([a.time for a in site.of(AlarmEvent, name="collapse")] for site in sites)
    assert troubled == pytest.approx(clean, abs=5)
    assert len(clean) == 1


@pytest.mark.parametrize(("kind", "name"), [(OutlierEvent, "outlier"), (KnockEvent, "knock")])
def test_they_have_words_json_and_a_point(kind, name):
    event = kind(1.0, "slope", "a", -2.5)
    assert Wording().event(event).startswith(f"a {name}")
    assert "-2.5" in Wording().event(event)
    assert json.loads(as_json(event)).items() >= {"type": name, "size": -2.5}.items()
    assert (
        to_line("s", event) == f"{name},asset=slope,sensor=a,site=s size=-2.5 1000000000".encode()
    )


def test_a_thermometer_without_a_coefficient_brings_the_warning_forward():
    hours, values = records.failing_slope(onset=200, t_f=500)
    warmth, first_final = records.warmth(hours), []
    for keys in ("", 'thermal = { sensor = "t", reference = 15 }'):
        site = Timeline(THERMOMETER + sensor("a", keys))
        for value, heat in np.column_stack([values + 36 * warmth, 15 + 8 * warmth]).tolist():
            site.read(t=heat, a=value)
        first_final.append(site.of(ForecastEvent, sensor="a", state="final")[0].time)
    assert first_final[1] < first_final[0] - 100
