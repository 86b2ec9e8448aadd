import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading, Reject
from daemon.monitor.health import findings
from daemon.monitor.inputs import Kernels
from estimators.failure_time import Forecaster
from sensors.conditioning.conditioner import Conditioner
from tests.sites import COLLAPSE, deck, failing_slope, fast, moved, sensor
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

    def brittle(forecaster, time, value, temperature):
        return update(forecaster, time, value, temperature) if value != 13 else 1 / 0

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


def test_a_loss_on_another_asset_is_told_while_a_network_fault_stands(timeline):
    pit = sensor("p", asset="pit") + fast().replace('"slope"', '"pit"')
    site = timeline("".join(map(sensor, "abc")) + pit)
    for _ in range(70):
        site.read(p=0)
    assert site.news() == ["network raised"]
    site.wait(600)
    assert [(a.name, a.asset) for a in site.of(AlarmEvent)[1:]] == [
        ("silent", "pit"),
        ("blind", "pit"),
    ]


def test_a_second_outage_is_a_second_alarm():
    east, west = ([f"{side}{number}" for number in range(10)] for side in "ew")
    site = Timeline("".join(map(sensor, east + west)))
    for _ in range(7):
        site.read(after=100, **dict.fromkeys(west, 0))
    site.wait(600)
    assert [(a.name, list(a.sensors)) for a in site.of(AlarmEvent)] == [
        ("network", east),
        ("network 2", west),
    ]


def test_a_further_rule_that_goes_blind_is_told_although_the_first_is_acknowledged():
    rules = fast(keys='sensors = ["a"]') + fast(keys='sensors = ["b"]', name="other")
    site = Timeline(sensor("a") + sensor("b", silent_after="1 h") + rules)
    site.wait(600)
    site.command("acknowledge", "blind")
    site.wait(3000)
    last = site.of(AlarmEvent, cause="blind")[-1]
    assert (last.sensors, last.acknowledged) == (("a", "b"), False)


def test_renewing_a_reference_ends_no_silence(timeline):
    site = timeline(deck('learn_for = "1 h"\nwindow = "250 s"', silent_after="10 min"))
    site.wait(600)
    assert site.command("renew", "deck") is None
    assert (site.news(), site.level("bridge")) == (["silent raised"], "fault")


def loose_wire(site, times, value=5):
    for _ in range(times):
        site.read(a=-999)
        site.read(a=value)


def test_a_loose_wire_is_one_counted_fault_until_it_has_stayed_away(timeline):
    site = timeline(sensor("a", "range = [0, 100]") + fast())
    loose_wire(site, 120)
    *_, restated = told = site.of(AlarmEvent, cause="range")
    assert (len(told), len({alarm.id for alarm in told}), restated.active) == (7, 1, True)
    assert "100 times so far" in restated.message
    assert len(site.of(ForecastEvent, sensor="a")) < 30
    for _ in range(61):
        site.read(a=5)
    last = site.of(AlarmEvent, cause="range")[-1]
    assert (last.state, last.message.endswith("120 times so far")) == ("returned", True)
    assert site.level() is None


def test_chatter_hides_no_movement_and_repeats_no_loss():
    site = Timeline(sensor("a", "range = [0, 100]") + moved("warning") + COLLAPSE)
    loose_wire(site, 10)
    loose_wire(site, 50, value=60)
    assert site.of(AlarmEvent, name="moved")
    assert [(a.level, a.state) for a in site.of(AlarmEvent, cause="lost_while_moving")] == [
        ("evacuate", "raised")
    ]


def test_faults_that_are_far_apart_are_each_told():
    site = Timeline(sensor("a", "range = [0, 100]", silent_after="1 d"))
    for _ in range(4):
        loose_wire(site, 1)
        site.wait(7 * 3600)
    assert site.news() == ["range raised", "range returned"] * 4


def test_rules_without_a_kernel_work_while_it_compiles_and_the_forecast_loses_nothing(timeline):
    tables, record = sensor("a") + moved("warning") + COLLAPSE, failing_slope(200)
    calm, cold = Timeline(tables), timeline(tables)
    calm.play("a", record)
    cold.apply(Kernels(cold.now, ready=False))
    cold.play("a", record)
    assert (cold.news(), cold.of(ForecastEvent)) == (["moved raised"], [])
    cold.apply(Kernels(cold.now, ready=True))
    (late,), (timely,) = (site.of(AlarmEvent, name="collapse") for site in (cold, calm))
    assert (late.id, late.time) == (timely.id, timely.time)
    assert cold.of(ForecastEvent, sensor="a") == calm.of(ForecastEvent, sensor="a")


def test_a_sensor_that_was_lost_while_the_kernels_compiled_is_found_to_have_been_moving():
    site = Timeline(sensor("a"))
    site.apply(Kernels(site.now, ready=False))
    site.play("a", failing_slope(200))
    site.wait(600)
    site.apply(Kernels(site.now, ready=True))
    assert site.of(AlarmEvent, cause="lost_while_moving")
    assert site.of(ForecastEvent, sensor="a")[-1].state == "unknown"


def test_a_sensor_that_returns_after_an_outage_costs_no_look_at_the_others(monkeypatch):
    names, looks, of_sensor = [f"s{number}" for number in range(100)], [], findings.of_sensor
    site = Timeline("".join(map(sensor, names)) + fast())
    site.read(**dict.fromkeys(names, 0))
    site.wait(700)
    monkeypatch.setattr(findings, "of_sensor", lambda *both: looks.append(1) or of_sensor(*both))
    site.read(**dict.fromkeys(names, 0))
    assert (site.news(), len(looks)) == (["network raised", "network returned"], len(names))
