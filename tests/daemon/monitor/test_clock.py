import time

import pytest

from daemon.monitor.events import Reading, Reject
from daemon.monitor.inputs import ClockJump, Tick
from daemon.service.clock import Clock
from tests.sites import fast, sensor
from tests.timeline import EPOCH, Timeline

YEAR = 365 * 86400


def jump(site, seconds):
    site.now += seconds
    site.apply(ClockJump(site.now, seconds))
    site.apply(Tick(site.now))


def report(site, ahead, times=1):
    for _ in range(times):
        site.wait(60)
        site.send("a", {"time": site.now + ahead, "value": 1})


def used(site):
    return sum(not reading.late for reading in site.of(Reading))


def test_a_gateway_that_boots_in_1970_says_so_and_rejects_nothing(timeline):
    site = timeline(sensor("a") + fast(), now=30.0)
    report(site, ahead=EPOCH, times=20)
    assert (site.news(), used(site)) == (["clock raised"], 20)
    jump(site, EPOCH)
    report(site, ahead=0, times=20)
    assert (site.news(), used(site)) == (["clock returned"], 40)


@pytest.mark.parametrize("seconds", [YEAR, -86400, 3600])
def test_a_clock_that_jumps_wrong_raises_only_its_own_fault(timeline, seconds):
    site = timeline(sensor("a") + fast())
    report(site, ahead=0)
    jump(site, seconds)
    report(site, ahead=-seconds, times=20)
    jump(site, -seconds)
    report(site, ahead=0)
    assert (site.news(), used(site)) == (["clock raised", "clock returned"], 22)


def test_a_gateway_that_wakes_days_behind_comes_to_believe_its_sensors():
    site = Timeline(sensor("a"))
    report(site, ahead=3 * 86400, times=20)
    assert (site.news(), len(site.of(Reject)), used(site)) == (["clock raised"], 5, 15)


def test_one_sensor_with_a_wrong_clock_does_not_discredit_the_gateways():
    site = Timeline(sensor("a", silent_after="1 d") + sensor("b", silent_after="1 d"))
    site.read(b=0)
    report(site, ahead=86400, times=20)
    assert (site.news(), len(site.of(Reject))) == ([], 20)


def test_a_future_reading_taken_on_trust_blocks_no_later_one():
    site = Timeline(sensor("a") + fast(), now=30.0)
    report(site, ahead=EPOCH + 50 * YEAR)
    jump(site, EPOCH)
    site.read(a=0)
    site.read(a=2)
    assert site.news()[-1] == "fast raised"


def test_the_clock_notices_being_set_once(monkeypatch):
    clock, true_time = Clock(), time.time
    assert clock.jump() is None
    monkeypatch.setattr(time, "time", lambda: true_time() - 1000)
    assert (clock.jump(), clock.jump()) == (pytest.approx(-1000, abs=1), None)
