import math

import numpy as np
import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading, RezeroEvent
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.sites import THERMOMETER, failing_slope, fast, rule, sensor
from tests.timeline import Timeline

MOVED = rule("moved", "watch", 'when = "displacement"\nabove = "8 mm"\nsince = 2020-01-01')


def creep(site, start, readings=50):
    """A tenth of a millimetre at each reading."""
    for number in range(readings):
        site.read(a=start + 0.1 * number)


def values(site, name="a"):
    return [reading.value for reading in site.of(Reading, sensor=name)]


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ('raw_unit = "in"', 50.8),
        ("calibration = { factor = 3, zero = 1, offset = 10 }", 13),
        ("calibration = { polynomial = [1, 2, 3] }", 17),
    ],
)
def test_calibration_keeps_the_raw_value(keys, value):
    site = Timeline(sensor("a", keys))
    site.read(a=2)
    assert [(r.value, r.raw) for r in site.of(Reading)] == [(pytest.approx(value), 2)]


def test_a_failed_thermometer_holds_the_correction_and_says_so(timeline):
    thermal = 'thermal = { sensor = "t", reference = 10, per_degree = 0.5 }'
    site = timeline(THERMOMETER + sensor("a", thermal))
    for temperature in (20, -150, 10):
        site.read(t=temperature, a=7)
    assert values(site) == [2, 2, 7]
    assert site.news() == ["range raised", "thermal raised", "range returned", "thermal returned"]


def test_a_declared_rezero_is_silent_and_displacement_counts_across_it(timeline):
    site = timeline(sensor("a", "rezero = [2027-01-15T08:08:25Z]") + fast() + MOVED)
    creep(site, 100)
    creep(site, 0, readings=31)
    assert (site.news(), len(site.of(RezeroEvent))) == ([], 1)
    site.read(a=3.3)
    assert site.news() == ["moved raised"]


def test_on_a_declared_day_only_the_jump_is_the_rezero():
    site = Timeline(sensor("a", "rezero = [2027-01-15]") + fast())
    creep(site, 0)
    creep(site, 0)
    assert site.news() == []
    assert values(site)[-1] == pytest.approx(9.8)


@pytest.mark.parametrize(
    ("jumps", "counted"),
    [
        ([20, 20, 20, 20, 20], 100),
        ([-100, 20, 20, 20], 60),
        ([-100, 0, 0, 30, 0, 30], 60),
        ([90, -90, 0, -100], 0),
    ],
    ids=["collapse", "rezero-then-collapse", "rezero-then-slips", "spike-then-rezero"],
)
def test_a_declared_day_hides_one_lone_jump_and_no_collapse(timeline, jumps, counted):
    site = timeline(sensor("a", "rezero = [2027-01-15]") + fast())
    creep(site, 0)
    raw = start = values(site)[-1]
    for jump in jumps:
        raw += jump
        site.read(a=raw)
    assert values(site)[-1] - start == pytest.approx(counted)
    assert ("fast raised" in site.news()) == bool(counted)


def test_an_undeclared_rezero_is_a_fault_until_a_person_confirms_it(timeline):
    site = timeline(sensor("a") + MOVED)
    creep(site, 0)
    creep(site, 0, readings=40)
    assert site.news() == ["step raised"]
    assert site.of(ForecastEvent, sensor="a")[-1].state == "unknown"
    assert site.command("reset", "step") is None
    creep(site, 4, readings=20)
    assert site.news() == ["step cleared", "moved raised"]
    assert site.of(ForecastEvent, sensor="a")[-1].state == "quiet"


def test_a_dropout_that_comes_back_ends_its_own_fault():
    site = Timeline(sensor("a"))
    creep(site, 0)
    site.read(a=0)
    creep(site, 5, readings=5)
    assert site.news() == ["step raised", "step returned"]


def test_an_unconfirmed_step_does_not_hide_a_later_loss():
    site = Timeline(sensor("a") + fast(keys='direction = "increasing"'))
    creep(site, 0)
    creep(site, 0, readings=30)
    site.read(a=5)
    site.wait(600)
    assert site.of(AlarmEvent, cause="lost_while_moving")


def test_a_sudden_movement_reaches_the_rules_at_once_despite_the_spike_filter():
    site = Timeline(sensor("a", 'spike = "1 mm"') + fast())
    creep(site, 0)
    site.read(a=50)
    assert site.news() == ["fast raised"]


def test_a_lone_spike_is_kept_from_the_forecast_but_a_lasting_jump_is_not():
    def velocities(keys, middle):
        site = Timeline(sensor("a", keys))
        for value in [0.0] * 40 + middle + [middle[-1]] * 10:
            site.read(a=value)
        return {forecast.velocity or 0 for forecast in site.of(ForecastEvent)}

    assert velocities("", [30.0, 0.0]) != {0}
    assert velocities('spike = "1 mm"', [30.0, 0.0]) == {0}
    assert max(velocities('spike = "1 mm"', [30.0, 30.0])) > 0


def test_a_stuck_sensor_is_a_fault_until_it_moves(timeline):
    site = timeline(sensor("a", 'stuck_after = "1 min"') + fast())
    for _ in range(7):
        site.read(a=3)
    assert site.news() == ["stuck raised", "blind raised"]
    site.read(a=3.01)
    assert site.news() == ["stuck returned", "blind returned"]


def test_a_reading_just_past_the_range_is_movement_and_one_far_past_it_is_not():
    pulled, broken = (Timeline(sensor("a", "range = [0, 100]") + fast()) for _ in range(2))
    for site, value in ((pulled, 101), (broken, -999)):
        site.read(a=50)
        site.read(a=value)
    assert sorted(pulled.news()) == ["blind raised", "fast raised", "range raised"]
    assert sorted(broken.news()) == ["blind raised", "range raised"]
    assert [(r.value, r.raw) for r in broken.of(Reading)][-1] == (None, -999)


@pytest.mark.parametrize(
    ("keys", "ending"),
    [("range = [-1, 40]", [41]), ("", [0]), ("", [90] * 4), ('stuck_after = "3 s"', None)],
    ids=["range", "step", "halt", "stuck"],
)
def test_trouble_on_an_accelerating_sensor_means_lost_while_moving(keys, ending):
    site, record = Timeline(sensor("a", keys)), failing_slope()[:1000]
    site.play("a", record + list(enumerate(ending or [record[-1][1]] * 4, start=1000)))
    (lost,) = site.of(AlarmEvent, cause="lost_while_moving")
    assert lost.level == "warning"


def test_the_resultant_of_three_coordinates_counts_from_their_first_reading(timeline):
    axes = "".join(sensor(name, 'kind = "other"') for name in "enh")
    site = timeline(axes + sensor("a", 'derive = "resultant"\ninputs = ["e", "n", "h"]') + fast())
    site.read(e=100, n=200, h=50)
    site.read(e=102, n=197, h=56)
    assert values(site) == [0, 7]
    assert site.of(AlarmEvent)[0].sensors == ("a",)


def test_tilt_comes_from_an_accelerometers_gravity_vector():
    node = sensor(
        "node", 'kind = "acceleration"\nchannels = ["x", "y", "z"]\nrate_hz = 10', unit="g"
    )
    site = Timeline(
        node + sensor("a", 'kind = "tilt"\nderive = "tilt"\ninputs = ["node"]', unit="deg")
    )
    for angle in (10.0, 10.01):
        gravity = [math.sin(math.radians(angle)), 0, math.cos(math.radians(angle))]
        site.send("node", encode_frame(Packet(site.now, np.tile(gravity, (100, 1)))))
        site.wait(10)
    assert values(site) == pytest.approx([0, 0.01], abs=1e-5)


def test_a_low_battery_is_a_fault_and_the_sensor_still_counts():
    site = Timeline(sensor("a", "battery_below = 3.2") + fast())
    site.read(a=0)
    site.wait(10)
    site.send("a", {"time": site.now, "value": 2, "battery": 3.1})
    assert sorted(site.news()) == ["battery raised", "fast raised"]
