import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading, Reject
from estimators.failure_time import Forecaster
from sensors.conditioning.conditioner import Conditioner
from tests.sites import COLLAPSE, failing_slope, fast, sensor
from tests.timeline import EPOCH, Timeline


def test_a_sensor_that_never_reports_after_boot_alarms(timeline):
    site = timeline(sensor("a"))
    site.wait(599)
    assert site.news() == []
    site.wait(1)
    (alarm,) = site.of(AlarmEvent)
    assert (alarm.level, alarm.cause, alarm.sensor) == ("fault", "silent", "a")
    assert alarm.message == "a has never reported"
    assert site.level() == "fault"


def test_silence_makes_the_forecast_unknown_and_the_rules_blind_until_it_ends(timeline):
    site = timeline(sensor("a") + fast())
    for _ in range(30):
        site.read(a=1)
    site.wait(600)
    assert site.news() == ["silent raised", "blind raised"]
    assert [f.state for f in site.of(ForecastEvent)[-2:]] == ["unknown", "unknown"]
    site.read(a=1)
    assert sorted(site.news()) == ["blind returned", "silent returned"]
    assert site.of(ForecastEvent)[-1].time == site.now


def test_a_start_gives_grace_but_a_reload_does_not():
    started, reloaded = Timeline(sensor("a")), Timeline(sensor("a"))
    for site in (started, reloaded):
        site.wait(500)
        site.start(sensor("a"), reload=site is reloaded)
        site.wait(200)
    assert (started.news(), reloaded.news()) == ([], ["silent raised"])


def test_a_restart_neither_repeats_nor_returns_a_silent_fault(timeline):
    site = timeline(sensor("a"))
    site.wait(700)
    site.restart(after=50)
    site.wait(700)
    assert site.news() == ["silent raised"]


def test_rejected_messages_are_no_sign_of_life():
    site = Timeline(sensor("a"))
    for _ in range(7):
        site.wait(100)
        site.send("a", b"junk")
    assert site.news() == ["silent raised"]


@pytest.mark.parametrize("time_of", [lambda now: EPOCH, lambda now: now - 86400])
def test_a_sensor_that_sends_only_old_times_is_stale(timeline, time_of):
    site = timeline(sensor("a"))
    for _ in range(8):
        site.wait(100)
        site.send("a", {"time": time_of(site.now), "value": 1})
    assert site.news() == ["stale raised"]
    site.read(a=1)
    assert site.news() == ["stale returned"]


def test_a_dead_network_gives_one_fault_and_then_names_the_sensor_that_stays_away(timeline):
    names = [f"s{number}" for number in range(8)]
    site = timeline("".join(map(sensor, names)) + fast())
    for name in names:
        site.read(**{name: 0})
    site.wait(1000)
    assert site.news() == ["network raised"]
    assert site.level() == "fault"
    for _ in range(10):
        for name in names[1:]:
            site.read(**{name: 0})
    assert site.news() == ["network returned", "silent raised"]
    assert site.of(AlarmEvent)[-1].sensor == "s0"


def test_a_sensor_that_falls_silent_while_accelerating_escalates():
    site = Timeline(sensor("a"))
    site.play("a", failing_slope()[:1000])
    site.wait(600)
    (lost,) = site.of(AlarmEvent, cause="lost_while_moving")
    assert lost.level == "warning"


def test_a_sensor_lost_in_a_warning_brings_the_sites_evacuation(timeline):
    site = timeline(sensor("a") + fast() + COLLAPSE)
    site.read(a=0)
    site.read(a=2)
    site.wait(600)
    (lost,) = site.of(AlarmEvent, cause="lost_while_moving")
    assert (lost.level, lost.action) == ("evacuate", "Close the road")
    assert site.of(AlarmEvent, name="fast")[-1].state == "raised"
    site.read(a=2)
    assert site.level() == "evacuate"


def test_a_sensor_out_of_service_is_stored_and_raises_nothing(timeline):
    site = timeline(sensor("a") + sensor("b", silent_after="1 d") + fast())
    site.command("suspend", "a")
    site.read(a=0)
    site.read(a=50)
    site.wait(700)
    assert (site.news(), len(site.of(Reading)), site.level()) == ([], 2, None)
    site.command("resume", "a")
    assert site.news() == ["silent raised"]


def test_a_failing_estimator_is_reported_and_stops_neither_rules_nor_other_sensors(monkeypatch):
    update = Forecaster.update

    def brittle(forecaster, time, value):
        return update(forecaster, time, value) if value != 13 else 1 / 0

    monkeypatch.setattr(Forecaster, "update", brittle)
    site = Timeline(sensor("a") + sensor("b") + fast())
    site.read(a=0, b=0)
    site.read(a=13, b=0)
    assert sorted(site.news()) == ["estimator raised", "fast raised"]
    for _ in range(40):
        site.read(a=14, b=0)
    assert "estimator returned" in site.news()
    assert site.of(ForecastEvent, sensor="b")[-1].state == "quiet"


def test_a_message_that_breaks_the_monitor_is_rejected_and_reported(monkeypatch):
    site = Timeline(sensor("a") + fast())
    site.expects_bugs = True
    site.read(a=0)
    with monkeypatch.context() as patch:
        patch.setattr(Conditioner, "take", lambda *_: 1 / 0)
        site.read(a=0)
    site.read(a=5)
    assert (site.news(), len(site.of(Reject))) == (["internal raised", "fast raised"], 1)
