import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, SegmentResetEvent
from daemon.monitor.inputs import Origin
from tests.sites import COLLAPSE, failing_slope, fast, rule, sensor
from tests.timeline import EPOCH, Timeline


def moved(keys=""):
    since = "2027-01-15T08:00:30Z"  # 30 s into a timeline
    return rule("moved", "watch", f'when = "displacement"\nabove = "5 cm"\nsince = {since}\n{keys}')


def test_a_velocity_rule_raises_with_its_evidence_in_its_own_unit(timeline):
    site = timeline(sensor("a", unit="m") + fast(keys='action = "Call"'))
    site.read(a=0.0)
    site.read(a=0.0005)
    assert site.news() == []
    site.read(a=0.0025)
    (alarm,) = site.of(AlarmEvent)
    assert (alarm.value, alarm.threshold) == (pytest.approx(12), 6)
    assert (alarm.time, alarm.sensors, alarm.action) == (site.now, ("a",), "Call")
    assert alarm.message == "a moves at 12 mm/min (limit 6 mm/min)"
    assert site.level() == "warning"


@pytest.mark.parametrize(
    ("keys", "raised"),
    [("", True), ('direction = "decreasing"', True), ('direction = "increasing"', False)],
)
def test_velocity_counts_by_magnitude_unless_given_a_direction(keys, raised):
    site = Timeline(sensor("a") + fast(keys=keys))
    site.read(a=0)
    site.read(a=-2)
    assert bool(site.news()) == raised


def test_a_jump_counts_before_the_record_is_as_long_as_the_rules_span():
    site = Timeline(sensor("a") + fast())
    site.read(a=0)
    site.read(after=1, a=0.5)
    assert site.news() == []
    site.read(after=1, a=1.5)
    assert site.news() == ["fast raised"]


def test_the_deadband_keeps_an_alarm_from_chattering(timeline):
    site = timeline(sensor("a") + fast())
    for value in (0, 1.1, 2.0, 3.1, 4.0):
        site.read(a=value)
    assert site.news() == ["fast raised"]
    site.read(a=4.5)
    assert site.news() == ["fast returned"]


def test_on_and_off_delays_need_the_condition_to_last(timeline):
    site = timeline(sensor("a") + fast(keys='on_delay = "20 s"\noff_delay = "10 s"'))
    for value in (0, 2, 4, 4, 6, 8):
        site.read(a=value)
    assert site.news() == []
    site.read(a=10)
    assert site.news() == ["fast raised"]
    site.read(a=10)
    assert site.news() == []
    site.read(a=10)
    assert site.news() == ["fast returned"]


def test_two_of_three_sensors_must_agree(timeline):
    site = timeline(sensor("a") + sensor("b") + sensor("c") + fast(keys="votes = 2"))
    site.read(a=0, b=0, c=0)
    site.read(a=2, b=0, c=0)
    assert site.news() == []
    site.read(a=4, b=2, c=0)
    assert site.of(AlarmEvent)[0].sensors == ("a", "b")


def test_a_silent_sensor_cannot_veto_a_vote(timeline):
    site = timeline(sensor("a") + sensor("b", silent_after="15 s") + fast(keys="votes = 2"))
    site.read(a=0)
    site.read(a=2)
    assert site.news() == ["silent raised", "fast raised"]


def test_a_quiet_sensor_does_not_return_anothers_alarm():
    site = Timeline(sensor("a") + sensor("b") + fast())
    site.read(a=0, b=0)
    site.read(a=2, b=0)
    site.read(b=0)
    assert site.news() == ["fast raised"]


def test_a_rain_gauge_in_millimetres_does_not_trip_a_movement_rule():
    site = Timeline(sensor("a") + sensor("rain", 'kind = "other"') + fast())
    site.read(a=0, rain=0)
    site.read(a=0, rain=50)
    assert site.news() == []
    assert site.of(ForecastEvent, sensor="rain") == []


def test_displacement_counts_from_its_stated_time(timeline):
    site = timeline(sensor("a") + moved())
    for value in (0, 100, 200, 249):
        site.read(a=value)
    assert site.news() == []
    site.read(a=251)
    assert site.of(AlarmEvent)[0].value == pytest.approx(5.1)


def test_an_origin_that_the_first_release_journalled_still_counts():
    site = Timeline(sensor("a"))
    site.read(after=60, a=200)
    site.start(sensor("a") + moved(), origins=(Origin("a", EPOCH + 30, 200.0),))
    site.read(a=260)
    assert site.news() == ["moved raised"]


@pytest.mark.parametrize("model", ["paper", "calibrated"])
def test_a_forecast_rule_fires_before_the_failure_and_only_past_the_gate(model):
    site = Timeline(f'[forecast]\nmodel = "{model}"\n' + sensor("a") + COLLAPSE)
    site.play("a", failing_slope())
    alarm = site.of(AlarmEvent)[0]
    assert 600 < alarm.time - EPOCH < 1150
    assert (alarm.level, alarm.cause, alarm.threshold) == ("evacuate", "forecast", 0.5)
    before = [f for f in site.of(ForecastEvent, sensor="a") if f.time <= alarm.time]
    assert before[-1].state == "final"


def test_without_the_gate_a_rule_fires_on_an_uncertain_forecast():
    shut = "[forecast]\ncv_critical = 1e-9\n" + sensor("a")
    gated, ungated = Timeline(shut + COLLAPSE), Timeline(shut + COLLAPSE + "gate = false")
    for site in (gated, ungated):
        site.play("a", failing_slope()[:1100])
    assert gated.news() == []
    assert ungated.news()[0] == "collapse raised"


@pytest.mark.parametrize("model", ["paper", "calibrated"])
def test_neither_a_segment_reset_nor_unknown_returns_an_alarm(model):
    site = Timeline(f'[forecast]\nmodel = "{model}"\n' + sensor("a") + COLLAPSE)
    record = failing_slope()[:1100]
    site.play("a", record + [(t, record[-1][1]) for t in range(1100, 1700)])
    returned = site.of(AlarmEvent, name="collapse", state="returned")[-1]
    standing = [f for f in site.of(ForecastEvent, sensor="a") if f.time <= returned.time][-1]
    assert standing.state != "unknown"
    assert returned.time not in [reset.time for reset in site.of(SegmentResetEvent)]
    assert returned.active


def test_a_quiet_sensor_does_not_hide_a_failing_one_in_the_assets_forecast():
    site = Timeline(sensor("calm") + sensor("failing"))
    for _, value in failing_slope()[:1100]:
        site.read(after=1, failing=value, calm=1.0)
    whole = site.of(ForecastEvent, sensor=None)
    assert (whole[-1].state, whole[-1].governed_by) == ("final", "failing")
    assert [f.time for f in whole] == sorted(f.time for f in whole)


def test_after_a_collapse_a_person_can_reset_what_no_sensor_can_return():
    site, record = Timeline(sensor("a") + COLLAPSE), failing_slope()
    site.play("a", record + [(t, 0.0) for t in range(len(record), 1500)])
    assert site.of(ForecastEvent)[-1].state == "unknown"
    assert site.of(AlarmEvent, name="collapse")[-1].active
    assert "undecided on a" in site.command("reset", "collapse")
    assert site.command("reset", "collapse", override=True, comment="It has fallen") is None
