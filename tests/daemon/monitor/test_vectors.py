"""Prisms and other vectors, their stable points, and inclinometer chains."""

import math

import numpy as np
import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading, Reject
from tests.sites import COLLAPSE, failing_slope, fast, moved, sensor
from tests.timeline import EPOCH, Timeline

AXES = 'components = ["east", "north", "up"]'


def report(site, after=10, **points):
    site.wait(after)
    for name, values in points.items():
        site.send(name, {"time": site.now, "values": list(map(float, values))})


def test_a_prism_is_one_sensor_that_moves_by_its_vector(timeline):
    site = timeline(
        sensor("p", AXES) + sensor("q", AXES) + fast() + fast("evacuate", "votes = 2", "two")
    )
    report(site, p=[500, 70, 9], q=[0, 0, 0])
    report(site, p=[500, 71.2, 7.4], q=[0, 0, 0])
    (alarm,) = site.of(AlarmEvent)
    assert (
        alarm.message
        == "p moves at 12 mm/min (limit 6 mm/min), towards (east +0.00, north +0.60, up -0.80)"
    )
    site.wait(600)
    assert [a.sensor for a in site.of(AlarmEvent, cause="silent")] == ["p", "q"]


def test_a_rule_may_name_one_axis():
    site = Timeline(sensor("p", AXES) + fast(keys='sensors = ["p.up"]\ndirection = "decreasing"'))
    for values in ([0, 0, 0], [50, 0, 5], [50, 0, 3]):
        report(site, p=values)
    assert [(alarm.sensors, alarm.value) for alarm in site.of(AlarmEvent)] == [(("p.up",), 12)]


def test_axes_of_different_times_are_never_mixed_and_a_wrong_count_is_refused():
    site = Timeline(sensor("p", f"{AXES}\nmissing = [0]"))
    for values in ([1, 1, 1], [0, 99, 99], [1, 1, 1], [1, 1]):
        report(site, p=values)
    assert [reading.value for reading in site.of(Reading, sensor="p")] == [0, 0]
    assert "a list of 3 numbers" in site.of(Reject)[-1].reason


def test_a_vector_can_come_in_another_format():
    source = 'source = { topic = "node", format = "json", value = "tilt.{component}" }'
    site = Timeline(sensor("t", f'kind = "tilt"\ncomponents = ["x", "y"]\n{source}', unit="deg"))
    for x, y in ((1, 1), (4, 5)):
        site.wait(10)
        site.message("node", {"tilt": {"x": x, "y": y}})
    assert [reading.value for reading in site.of(Reading, sensor="t")] == [0, 5]


def test_a_prism_is_renamed_rezeroed_and_taken_out_of_service_as_a_whole(timeline):
    site = timeline(sensor("p", AXES) + moved())
    report(site, p=[100, 0, 0])
    report(site, p=[130, 0, 0])
    site.reload(sensor("q", f'{AXES}\nwas = "p"\nrezero = [2027-01-15T08:00:25Z]') + moved())
    report(site, q=[-700, 9, 9])
    report(site, q=[-700, 39, 9])
    site.command("suspend", "q")
    report(site, q=[0, 0, 0])
    site.command("resume", "q")
    report(site, q=[-700, 49.1, 9])
    assert site.news() == ["blind raised", "blind returned", "moved raised"]
    assert site.of(AlarmEvent)[-1].value == pytest.approx(math.hypot(30, 40.1))


@pytest.mark.parametrize("turned", [False, True])
def test_the_forecast_follows_the_direction_of_movement(turned):
    site, rng = Timeline(sensor("p", AXES) + COLLAPSE), np.random.default_rng(0)
    for east in np.linspace(0, 1200, 100) if turned else ():
        report(site, 60, p=rng.normal([east, 0, 0], 0.002))
    began = site.now
    for _, distance in failing_slope(600)[:550]:
        report(site, 1, p=rng.normal([1200, 0.8 * distance, -0.6 * distance], 0.002))
    last = site.of(ForecastEvent, sensor="p")[-1]
    assert (last.state, last.t_f) == ("final", pytest.approx(began + 601, abs=15))
    assert last.reason.endswith("north +0.80, up -0.60)")


def test_noise_alone_gives_a_prism_no_direction_and_no_speed():
    site, rng = Timeline(sensor("p", AXES)), np.random.default_rng(0)
    for number in range(600):
        report(site, p=rng.normal(0, 2, 3) + 500 * (number == 300))
    states = [forecast.state for forecast in site.of(ForecastEvent, sensor="p")]
    assert (states[-1], "final" in states) == ("quiet", False)
    assert not site.monitor.tracks["p"].way.course.direction


POINTS = "".join(sensor(name, AXES, asset="datum") for name in ("r1", "r2", "r3"))
CORRECTED = sensor("p", f'{AXES}\nrelative_to = ["r1", "r2", "r3"]')


def test_stable_points_take_out_the_instruments_own_movement_even_if_one_is_knocked(timeline):
    site = timeline(POINTS + CORRECTED + moved() + fast("evacuate"))
    for drift, knock, own in ((0, 0, 0), (80, 0, 0), (80, 500, 0), (80, 500, 51)):
        common = np.array([drift, 0, -drift])
        report(site, r1=common + 7 + knock, r2=common, r3=common - 3, p=[drift, own, -drift])
    assert [(a.name, a.value, a.time - EPOCH) for a in site.of(AlarmEvent, level="evacuate")] == [
        ("moved", 51, 40),
        ("fast", 306, 40),
    ]


def test_without_its_stable_points_a_sensor_is_still_judged_and_says_so():
    site = Timeline(sensor("r", asset="datum") + sensor("a", 'relative_to = ["r"]') + moved())
    site.read(r=0, a=0)
    site.read(r=40, a=40)
    for _ in range(61):
        site.read(a=40)
    site.read(a=91)
    assert site.news() == ["silent raised", "relative_to raised", "moved raised"]


def test_stable_points_that_are_added_later_correct_the_origin_too():
    since = "2027-01-15T08:00:15Z"
    site = Timeline(sensor("r", asset="datum") + sensor("a") + moved(since=since))
    for drift in (0, 200, 230):
        site.read(r=drift, a=drift)
    site.reload(
        sensor("r", asset="datum") + sensor("a", 'relative_to = ["r"]') + moved(since=since),
        rebuild=False,
    )
    site.read(r=260, a=260)
    site.rebuild()
    site.read(r=260, a=311)
    assert [(alarm.name, alarm.value) for alarm in site.of(AlarmEvent)] == [("moved", 51)]


def test_a_chain_gives_the_cumulative_displacement_at_each_depth(timeline):
    nodes = "".join(sensor(name, 'kind = "tilt"', unit="deg") for name in ("n1", "n2", "n3"))
    chain = (
        '[chains.bh1]\nasset = "slope"\nsilent_after = "1 h"\n'
        'nodes = ["n1", "n2", "n3"]\ndepths = ["12 m", "8 m", "7.5 m", "0 m"]\n'
    )
    site = timeline(nodes + chain + moved() + moved(keys="votes = 2", name="two"))
    site.read(n1=1, n2=0, n3=-2)
    site.read(n1=1, n2=30, n3=-2)
    latest = {r.sensor: r.value for r in site.of(Reading) if r.sensor.startswith("bh1")}
    assert latest == pytest.approx({"bh1.8m": 0, "bh1.7.5m": 250, "bh1.0m": 250})
    assert site.news()[0] == "moved raised"
