"""Velocity and acceleration around noise, bad readings and gaps."""

import numpy as np
import pytest

from daemon.monitor.events import AlarmEvent, Reading, Reject
from tests.sites import fast, moved, rule, sensor
from tests.timeline import Timeline

HOUR = 3600
SENSOR = sensor("a", 'kind = "other"', silent_after="1 d")


def speed(keys="", above="5 mm/h", over="1 h"):
    return rule("fast", "warning", f'when = "velocity"\nabove = "{above}"\nover = "{over}"\n{keys}')


def first_alarm(site, values, every):
    """The index of the reading that raises it."""
    for index, value in enumerate(values):
        site.read(every, a=float(value))
        if site.of(AlarmEvent, level="warning"):
            return index
    return None


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_spike_and_its_return_serve_no_delay(timeline, length):
    site = timeline(SENSOR + speed('on_delay = "1 h"'))
    assert first_alarm(site, [0] * 3 + [70] * length + [0] * 5, HOUR) is None


def test_a_spike_never_becomes_the_baseline():
    for place in range(70, 78):
        values = np.zeros(place + 400)
        values[place] = 65535
        assert first_alarm(Timeline(SENSOR + speed('on_delay = "30 s"')), values, 10) is None


def test_one_huge_reading_alarms_at_once_and_the_alarm_says_when_it_came_back(timeline):
    for after, remark in ((0, True), (900, False)):
        site = timeline(SENSOR + speed())
        assert first_alarm(site, [0, 0, 900], HOUR) == 2
        site.read(HOUR, a=after)
        returned = site.of(AlarmEvent)[-1]
        assert (returned.state, "came back" in returned.message) == ("returned", remark)


def test_a_run_of_jumps_is_no_spike():
    assert first_alarm(Timeline(SENSOR + speed('on_delay = "2 h"')), [0, 0, 70, 60, 200], HOUR) == 4


@pytest.mark.parametrize("keys", ["", 'fit = "robust"'])
def test_after_a_gap_ten_times_the_limit_alarms_in_minutes(keys):
    site = Timeline(SENSOR + speed(keys))
    first_alarm(site, [0] * 70, 60)
    site.wait(12 * HOUR)
    assert first_alarm(site, 50 / 60 * np.arange(60), 60) in (6, 7)


def test_a_robust_fit_is_quiet_in_noise_gaps_and_outliers_and_still_finds_movement():
    rng = np.random.default_rng(0)
    robust, from_ends = (
        Timeline(SENSOR + speed(k, "10 mm/d", "1 d")) for k in ('fit = "robust"', "")
    )
    for _ in range(8):
        noise = rng.normal(0, 3, 90) + 80 * (np.arange(90) == 40)
        assert first_alarm(robust, noise, HOUR) is None
        robust.wait(rng.uniform(2, 20) * HOUR)
    assert first_alarm(from_ends, rng.normal(0, 3, 200), HOUR) is not None
    first_alarm(robust, noise[:30], HOUR)
    assert 8 < first_alarm(robust, rng.normal(0, 3, 48) + 20 / 24 * np.arange(48), HOUR) < 20


@pytest.mark.parametrize(
    ("course", "alarms"),
    [
        (lambda d: 10 * d**2, True),
        (lambda d: -10 * d**2, True),
        (lambda d: 4 * d**2, False),
        (lambda d: 100 * d, False),
        (lambda d: 80 * d - 10 * d**2, False),
    ],
    ids=["rising", "rising backwards", "too slowly", "steady", "slowing"],
)
def test_acceleration_is_a_rise_in_speed(timeline, course, alarms):
    keys = 'when = "acceleration"\nabove = "1 cm/d2"\nover = "1 d"'
    site = timeline(SENSOR + rule("gain", "warning", keys))
    assert first_alarm(site, course(np.arange(0, 3, 1 / 12)), 2 * HOUR) == (12 if alarms else None)
    assert [alarm.value for alarm in site.of(AlarmEvent)] == [pytest.approx(2)] * alarms


def test_a_resultant_moves_by_its_vector(timeline):
    axes = "".join(sensor(name, 'kind = "other"') for name in "en")
    later = moved("watch", since="2027-01-15T08:00:20Z")
    site = timeline(
        axes + sensor("p", 'derive = "resultant"\ninputs = ["e", "n"]') + fast() + later
    )
    for east, north in ((0, 0), (500, 0), (500, 0), (500, 2), (500, 51)):
        site.read(e=east, n=north)
    assert site.news() == ["fast raised", "fast returned", "fast raised", "moved raised"]


@pytest.mark.parametrize("code", [0, 7999, -7999, -9999, -2147483648])
def test_a_code_for_no_measurement_is_no_reading_and_no_sign_of_life(code):
    site = Timeline(sensor("a", "missing = [0]") + fast("evacuate"))
    for value in [400] + [code] * 60:
        site.read(a=value)
    assert (len(site.of(Reading)), len(site.of(Reject))) == (1, 60)
    assert site.news() == ["silent raised", "blind raised"]


def test_a_code_that_is_declared_late_stops_being_the_origin():
    site = Timeline(sensor("a") + moved("warning"))
    for value in (0, 400, 401):
        site.read(a=value)
    site.reload(sensor("a", "missing = [0]") + moved("warning"))
    site.read(a=402)
    assert site.news() == ["moved raised", "moved returned"]
