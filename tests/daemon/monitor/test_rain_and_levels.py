"""Limits on a reading itself, and on rain."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.monitor.events import AlarmEvent
from tests.sites import rule, sensor
from tests.timeline import Timeline

HOUR = 3600
TOTAL = rule("wet", "warning", 'when = "total"\nabove = "50 mm"\nover = "24 h"')
CURVE = 'when = "intensity_duration"\ncurve = [["1 h", "30 mm"], ["100 h", "300 mm"]]'


def gauge(reports, unit="mm"):
    return sensor("r", f'kind = "rain"\nreports = "{reports}"', unit=unit, silent_after="3 h")


def holding(site, values, name="r"):
    """Whether the warning holds after each hourly reading; None skips one."""
    states = []
    for value in values:
        site.read(HOUR, **{} if value is None else {name: float(value)})
        states.append(site.level() == "warning")
    return states


@pytest.mark.parametrize(
    ("limit", "unit", "values"),
    [
        ('above = "60 kPa"', "kPa", [40, 60, 49, 47]),
        ('above = "60 kPa"', "mH2O", [4, 6.2, 5, 4.8]),
        ('below = "-5 kPa"', "bar", [0, -0.05, -0.045, 0.1]),
        ('below = "32 °F"\ndeadband = 0.1', "°C", [5, 0, 1, 2]),
    ],
)
def test_a_limit_on_the_value_converts_its_unit_and_has_a_deadband(timeline, limit, unit, values):
    piezometer = sensor("p", 'kind = "other"', unit=unit, silent_after="1 d")
    site = timeline(piezometer + rule("level", "warning", f'when = "value"\n{limit}'))
    assert holding(site, values, "p") == [False, True, True, False]
    assert site.of(AlarmEvent)[0].threshold == float(limit.split('"')[1].split()[0])


@given(
    st.lists(st.sampled_from([0, 0, 0, 0.5, 4, 11]), min_size=30, max_size=70), st.integers(1, 29)
)
def test_both_kinds_of_gauge_give_the_moving_sum_whenever_the_counter_resets(rain, reset):
    rule_without_deadband = TOTAL + "deadband = 0\n"
    counts = 800 + np.cumsum([0, *rain])
    counts[reset:] -= counts[reset - 1]
    expected = [sum(rain[max(0, n - 23) : n + 1]) >= 50 for n in range(len(rain))]
    assert holding(Timeline(gauge("interval") + rule_without_deadband), [0, *rain])[1:] == expected
    assert holding(Timeline(gauge("counter") + rule_without_deadband), counts)[1:] == expected


def test_rain_in_inches_meets_a_limit_in_millimetres(timeline):
    site = timeline(gauge("interval", "in") + TOTAL)
    assert holding(site, [1, 0.9, 0.1]) == [False, False, True]
    assert site.of(AlarmEvent)[0].message == "r has had 51 mm of rain in 1 d (limit 50 mm)"


@pytest.mark.parametrize(
    "counts",
    [[800, 801, 0, 801, 802], [800, 0, 0, 0, 802], [800] + [799.9, 800] * 5, [800, 600, 601]],
    ids=["dropout", "long dropout", "wavering", "set back"],
)
def test_a_counter_that_misbehaves_makes_no_rain(timeline, counts):
    assert not any(holding(timeline(gauge("counter") + TOTAL), counts))


def test_a_counters_spike_is_taken_back():
    assert holding(Timeline(gauge("counter") + TOTAL), [800] * 25 + [65535, 801])[-2:] == [
        True,
        False,
    ]


def test_a_gap_is_not_dry(timeline):
    states = holding(timeline(gauge("interval") + TOTAL), [60] + [None] * 30 + [0] * 26)
    assert states == [True] * 55 + [False] * 2


def test_what_a_counter_gathered_in_a_gap_counts_only_if_the_gap_lies_within_the_span():
    for hours, alarms in ((10, True), (100, False)):
        site = Timeline(gauge("counter") + TOTAL)
        assert holding(site, [0] * 25 + [None] * hours + [60])[-1] == alarms


def test_a_gauge_that_fails_in_a_storm_is_a_fault_and_no_evacuation():
    site = Timeline(
        gauge("interval")
        + TOTAL
        + TOTAL.replace("wet", "wetter").replace("warning", "evacuate").replace("50", "99")
    )
    holding(site, [60] + [None] * 5)
    assert site.news() == ["wet raised", "silent raised", "blind raised"]


@pytest.mark.parametrize(("mm_an_hour", "hours"), [(30, 1), (10, 9), (5, 36), (2.9, None)])
def test_the_curve_is_straight_between_its_points_on_log_log_axes(mm_an_hour, hours):
    site = Timeline(gauge("interval") + rule("storm", "warning", CURVE))
    states = holding(site, [0] + [mm_an_hour] * 110)
    assert (states.index(True) if any(states) else None) == hours


def test_a_burst_reaches_the_curve_within_a_long_drizzle(timeline):
    site = timeline(gauge("interval") + rule("storm", "warning", CURVE))
    holding(site, [0.1] * 20 + [22, 22])
    assert site.of(AlarmEvent)[0].message == "r has had 44 mm of rain in 2 h (limit 42 mm)"


def test_a_new_rule_knows_the_rain_that_fell_before_it():
    site = Timeline(gauge("counter"))
    holding(site, [0, 30, 60])
    site.reload(gauge("counter") + TOTAL)
    assert site.news() == ["wet raised"]


def test_one_rule_over_several_assets_has_an_alarm_for_each():
    sensors = "".join(sensor(n, 'kind = "other"', asset=n, unit="kPa") for n in "abc")
    limit = rule("high", "watch", 'when = "value"\nabove = "60 kPa"')
    site = Timeline(sensors + limit.replace('asset = "slope"', 'assets = ["a", "b"]'))
    site.read(a=70, b=70, c=70)
    assert [alarm.asset for alarm in site.of(AlarmEvent)] == ["a", "b"]
