"""Nothing reaches `evacuate` by going round its rule."""

import pytest

from daemon.monitor.events import AlarmEvent
from tests.sites import COLLAPSE, failing_slope, fast, moved, rule, sensor
from tests.timeline import Timeline

THREE = sensor("a") + sensor("b") + sensor("c")
PRISM = sensor("x") + sensor("y") + sensor("r", 'derive = "resultant"\ninputs = ["x", "y"]')


def stay(site, readings=70, **values):
    for _ in range(readings):
        site.read(**values)


def losses(site):
    return [a.level for a in site.of(AlarmEvent, cause="lost_while_moving", state="raised")]


@pytest.mark.parametrize(
    "keys", ["votes = 2", 'on_delay = "1 min"', 'votes = 2\non_delay = "1 min"']
)
def test_a_sensor_that_jumps_once_and_falls_silent_warns_but_evacuates_nobody(timeline, keys):
    site = timeline(THREE + fast("evacuate", keys))
    site.read(a=0, b=0, c=0)
    site.read(a=8, b=0, c=0)
    stay(site, b=0, c=0)
    assert (losses(site), site.level()) == (["warning"], "warning")


def test_a_sensor_lost_in_a_warning_evacuates_only_with_the_evacuation_rules_votes(timeline):
    site = timeline(THREE + moved("warning") + fast("evacuate", "votes = 2").replace("6 mm", "6 m"))
    site.read(a=0, b=0, c=0)
    site.read(a=60, b=0, c=0)
    stay(site, b=0, c=0)
    assert losses(site) == ["warning"]
    site.read(b=60, c=0)
    assert losses(site) == ["warning", "evacuate"]


@pytest.mark.parametrize("knock", [{"x": 5, "y": 0}, {"x": 5, "y": 5}])
def test_axes_and_their_resultant_are_one_vote(knock):
    site = Timeline(PRISM + sensor("b") + fast("evacuate", "votes = 2"))
    site.read(x=0, y=0, b=0)
    site.read(**knock, b=0)
    assert site.news() == []
    site.read(x=10, y=10, b=5)
    assert site.news() == ["fast raised"]


def test_with_no_other_instrument_two_votes_mean_two_axes():
    site = Timeline(PRISM + fast("evacuate", "votes = 2"))
    site.read(x=0, y=0)
    site.read(x=5, y=0)
    assert site.news() == []
    site.read(x=10, y=5)
    assert site.news() == ["fast raised"]


@pytest.mark.parametrize("others", [0, 60], ids=["still", "just tripped"])
def test_a_delay_is_served_by_a_sensors_own_readings(timeline, others):
    site = timeline(THREE + moved(keys='on_delay = "1 min"'))
    site.read(a=0, b=0)
    site.read(a=60)
    site.read(after=120, b=others)
    assert site.news() == []
    site.read(a=60)
    assert site.news() == ["moved raised"]


def test_an_off_delay_is_served_by_its_own_readings_too():
    site = Timeline(THREE + moved("warning", 'off_delay = "1 min"'))
    for value in (0, 60, 0):
        site.read(a=value, b=0)
    site.read(after=120, b=0)
    assert site.news() == ["moved raised"]
    site.read(a=0)
    assert site.news() == ["moved returned"]


def test_a_sensor_destroyed_within_the_delay_still_votes_beside_one_that_outlasts_it():
    site = Timeline(THREE + moved(keys='votes = 2\non_delay = "5 min"'))
    site.read(a=0, b=0, c=0)
    site.read(a=60, b=60, c=0)
    stay(site, b=60, c=0)
    assert site.of(AlarmEvent, name="moved")[0].sensors == ("a", "b")


def test_a_sensor_in_a_warning_whose_clock_steps_back_is_lost(timeline):
    site = timeline(sensor("a") + moved("warning") + COLLAPSE)
    site.read(a=0)
    site.read(a=60)
    for _ in range(7):
        site.wait(100)
        site.send("a", {"time": site.now - 86400, "value": 70})
    assert losses(site) == ["evacuate"]


def test_a_backlog_that_is_still_judged_is_no_loss():
    site = Timeline(sensor("a") + moved("warning") + COLLAPSE)
    for number in range(10):
        site.wait(100)
        site.send("a", {"time": site.now - 86400, "value": 60 * bool(number)})
    assert site.news() == ["moved raised", "stale raised", "blind raised"]


def combined(when):
    rise = '{ when = "displacement", above = "50 mm", since = 2020-01-01, sensors = ["b"] }'
    speed = '{ when = "velocity", above = "6 mm/min", over = "10 s", sensors = ["a"] }'
    return (
        sensor("a")
        + sensor("b")
        + rule("both", "warning", f'when = "{when}"\nconditions = [{speed}, {rise}]')
    )


@pytest.mark.parametrize(("when", "holding"), [("all", [0, 0, 1, 0, 0]), ("any", [0, 1, 1, 1, 0])])
def test_conditions_combine(timeline, when, holding):
    site, seen = timeline(combined(when)), []
    for a, b in ((0, 0), (2, 0), (4, 60), (4, 60), (4, 0)):
        site.read(a=a, b=b)
        seen.append(site.level() == "warning")
    assert seen == holding


def test_a_condition_that_is_unknown_neither_raises_nor_returns():
    site = Timeline(combined("all"))
    site.read(a=0, b=0)
    site.read(a=0, b=60)
    stay(site, a=0)
    site.read(a=5)
    assert not site.of(AlarmEvent, name="both")
    site.read(a=10, b=60)
    for number in range(70):
        site.read(a=15 + 5 * number)
    (alarm,) = site.of(AlarmEvent, name="both")
    assert (
        alarm.message
        == "a moves at 30 mm/min (limit 6 mm/min), and b has moved 60 mm (limit 50 mm)"
    )


def test_a_slip_that_returns_the_evacuation_does_not_allow_its_reset(timeline):
    site = timeline(sensor("a") + fast("evacuate", name="faster").replace("6 mm", "60 mm") + fast())
    for value in (0, 20, 22):
        site.read(a=value)
    refusal = site.command("reset", "faster")
    assert "the warning rule fast still holds on a: a moves at 12 mm/min" in refusal
    assert site.command("reset", "faster", override=True) == refusal
    assert site.command("reset", "faster", override=True, comment="The sensor is loose") is None
    assert "12 mm/min" in site.outputs[-2].overridden
    site.read(a=50)
    assert site.news()[-2:] == ["faster cleared", "faster raised"]


def test_a_reset_needs_evidence_from_the_sensor_that_raised_the_alarm():
    site = Timeline(sensor("a") + sensor("b") + fast("evacuate"))
    for value in (0, 5, 5):
        site.read(a=value, b=0)
    stay(site, b=0)
    assert "has lost its evidence from a" in site.command("reset", "fast")
    site.read(a=5, b=0)
    assert site.command("reset", "fast") is None


def test_a_reset_waits_while_a_forecast_is_undecided():
    site = Timeline(
        "[forecast]\ncv_critical = 1e-9\n"
        + sensor("a")
        + sensor("b")
        + COLLAPSE
        + moved(keys='sensors = ["b"]')
    )
    site.play("a", failing_slope(300)[:200])
    for value in (0, 60, 0):
        site.read(after=1, b=value)
    assert "collapse is undecided" in site.command("reset", "moved")


def test_an_overridden_evacuation_on_a_dead_sensor_stays_reset_through_a_recalibration():
    site = Timeline(sensor("a") + moved())
    site.read(a=0)
    site.read(a=60)
    site.command("reset", "moved", override=True, comment="A lorry hit it")
    site.reload(sensor("a", "calibration = { factor = 1, zero = 5 }") + moved())
    site.restart()
    assert site.news() == ["moved raised", "moved cleared"]


def test_taking_an_axis_out_of_service_is_no_loss_of_its_resultant():
    only = 'sensors = ["r"]'
    site = Timeline(PRISM + moved("warning", only) + fast("evacuate", only).replace("6 mm", "6 m"))
    site.read(x=0, y=0)
    site.read(x=60, y=0)
    site.command("suspend", "x")
    stay(site, y=0)
    assert site.news() == ["moved raised", "silent raised", "blind raised"]
