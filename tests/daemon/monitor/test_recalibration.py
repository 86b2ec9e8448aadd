"""A change of calibration, unit or thermometer is no movement, and hides none."""

import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, Reading
from tests.sites import COLLAPSE, THERMOMETER, failing_slope, fast, moved, sensor
from tests.timeline import Timeline

RULES = moved() + fast("evacuate").replace("6 mm/min", "300 mm/min")
THERMAL = 'thermal = { sensor = "t", reference = 0, per_degree = 4 }'
ZEROED = "calibration = { factor = 1, zero = 120 }"


def other(name, keys=""):
    return sensor(name, f'kind = "other"\n{keys}')


def resultant(x_keys=""):
    return (
        other("x", x_keys) + other("y") + sensor("a", 'derive = "resultant"\ninputs = ["x", "y"]')
    )


# The sensor after the change, and its raw value for a position in millimetres.
CHANGES = {
    "zero": (sensor("a", ZEROED), lambda mm: mm),
    "offset": (sensor("a", "calibration = { factor = 1, offset = 500 }"), lambda mm: mm),
    "sign": (sensor("a", "calibration = { factor = -1 }"), lambda mm: mm),
    "shown in metres": (sensor("a", 'raw_unit = "mm"', unit="m"), lambda mm: mm),
    "sent in metres": (sensor("a", unit="m"), lambda mm: mm / 1000),
    "sent in inches": (sensor("a", 'raw_unit = "in"'), lambda mm: mm / 25.4),
}


@pytest.mark.parametrize("rebuilt", ["at once", "never", "from a pruned store"])
@pytest.mark.parametrize("before", [0, 45])
@pytest.mark.parametrize("change", CHANGES)
def test_displacement_counts_through_a_change(timeline, change, before, rebuilt):
    tables, raw = CHANGES[change]
    site = timeline(sensor("a") + RULES)
    for position in (120, 120 + before, 120 + before):
        site.read(a=position)
    changed_at = site.now
    site.reload(tables + RULES, rebuild=False)
    for position in (120 + before, 165, 165):
        site.read(a=raw(position))
        if rebuilt != "never":
            site.rebuild(since=changed_at if "pruned" in rebuilt else 0)
    assert site.news() == []
    site.read(a=raw(210))
    assert site.news() == ["moved raised"]
    assert site.of(AlarmEvent)[0].value == pytest.approx(90)


def test_a_unit_that_was_only_named_wrongly_applies_to_the_past_too():
    site = Timeline(sensor("a") + RULES)
    site.read(a=120)
    site.read(a=124)
    site.reload(sensor("a", unit="cm") + RULES)
    site.read(a=124)
    assert site.news() == []
    site.read(a=126)
    assert site.of(AlarmEvent)[0].value == pytest.approx(60)


def test_a_corrected_factor_shows_the_movement_that_it_had_hidden():
    site = Timeline(sensor("a") + moved())
    site.read(a=120)
    site.read(a=150)
    site.reload(sensor("a", "calibration = { factor = 2 }") + moved())
    assert [(alarm.name, alarm.value) for alarm in site.of(AlarmEvent)] == [("moved", 60)]


def test_a_slip_across_the_reload_is_seen_by_a_velocity_rule():
    site = Timeline(sensor("a") + fast())
    site.read(a=120)
    site.reload(sensor("a", ZEROED) + fast(), rebuild=False)
    site.read(a=122)
    assert site.news() == ["fast raised"]


def test_recalibrating_an_input_moves_no_derived_sensor(timeline):
    site = timeline(resultant() + RULES)
    site.read(x=120, y=0)
    site.read(x=150, y=0)
    site.read(y=0)
    site.reload(resultant(ZEROED) + RULES)
    site.read(x=150, y=0)
    assert (site.news(), site.of(Reading, sensor="a")[-1].value) == ([], 30)
    site.read(x=160, y=30)
    assert site.news() == ["moved raised"]


def test_a_thermometer_whose_first_reading_is_late_moves_nothing(timeline):
    site = timeline(THERMOMETER + sensor("a", THERMAL) + RULES)
    for number in range(40):
        site.read(a=120 + number, **{"t": 20} if number > 30 else {})
    assert site.news() == []
    assert site.of(ForecastEvent, sensor="a")[-1].velocity == pytest.approx(0.1)
    site.read(t=20, a=171)
    assert site.of(AlarmEvent)[0].value == pytest.approx(51)


def test_a_thermometer_that_comes_back_at_another_temperature_is_no_velocity():
    site = Timeline(THERMOMETER + sensor("a", THERMAL) + fast())
    site.read(t=0, a=0)
    for number in range(1, 101):
        site.read(a=0.4 * number)
    site.read(t=10, a=40)
    assert not site.of(AlarmEvent, name="fast")


@pytest.mark.parametrize(
    ("before", "thermometer", "reading"),
    [
        ("", THERMOMETER, {"t": 30}),
        (
            THERMAL,
            sensor("t", 'kind = "temperature"\ncalibration = { factor = 1, zero = 25 }', unit="°C"),
            {"t": 30},
        ),
        (THERMAL, THERMOMETER.replace("t]", "u]") + 'was = "t"\n', {"u": 30}),
    ],
    ids=["added", "recalibrated", "renamed"],
)
def test_a_change_in_the_thermal_correction_applies_to_the_origin(before, thermometer, reading):
    site = Timeline(THERMOMETER + sensor("a", before) + RULES)
    site.read(t=20, a=80)
    site.read(t=30, a=120)
    thermal = THERMAL.replace('"t"', f'"{next(iter(reading))}"')
    site.reload(thermometer + sensor("a", thermal) + RULES)
    site.read(**reading, a=165)
    assert site.news() == []
    site.read(**reading, a=171)
    assert site.of(AlarmEvent)[0].value == pytest.approx(51)


def creep_and_rezero(site):
    for value in [0.4 * n for n in range(101)] + [0.4 * n for n in range(10)]:
        site.read(a=value)
    assert site.news() == ["step raised"]


def test_a_confirmed_rezero_is_recalibrated_too():
    site = Timeline(sensor("a") + moved())
    creep_and_rezero(site)
    site.command("reset", "step")
    site.reload(sensor("a", "calibration = { factor = 2, zero = 7 }") + moved())
    assert site.of(AlarmEvent, name="moved")[0].value == pytest.approx(2 * 43.6)
    assert site.news() == ["step cleared", "moved raised"]


def test_a_rezero_can_be_declared_late_and_taken_back():
    site = Timeline(sensor("a") + moved())
    creep_and_rezero(site)
    site.reload(sensor("a", "rezero = [2027-01-15T08:16:55Z]") + moved())
    assert site.news() == ["step returned"]
    site.read(a=11)
    assert site.news() == ["moved raised"]
    site.reload(sensor("a") + moved())
    assert site.news() == ["moved returned"]


def test_a_forecast_is_rebuilt_as_if_the_new_settings_had_always_held(timeline):
    changed = sensor("a", f"{ZEROED}\nforecast = {{ cv_critical = 0.2 }}") + COLLAPSE
    site, always, record = timeline(sensor("a") + COLLAPSE), Timeline(changed), failing_slope(400)
    always.play("a", record[:380])
    site.play("a", record[:350])
    assert site.news() == ["collapse raised"]
    site.reload(changed, rebuild=False)
    (result,) = site.rebuilt()
    for _, value in record[350:380]:
        site.read(after=1, a=value)
    site.apply(result)
    assert site.news() == []
    assert site.monitor.tracks["a"].forecast == always.monitor.tracks["a"].forecast


def test_a_forecast_that_waits_for_its_rebuild_is_not_quiet():
    site = Timeline(sensor("a"))
    site.read(a=1)
    site.reload(sensor("a", ZEROED), rebuild=False)
    for _ in range(30):
        site.read(a=1)
    assert {forecast.state for forecast in site.of(ForecastEvent)} == {"unknown"}
    site.rebuild()
    assert site.of(ForecastEvent)[-1].state == "quiet"


def test_the_answer_to_an_outdated_request_is_ignored():
    site = Timeline(sensor("a"))
    site.read(a=1)
    site.reload(sensor("a", ZEROED), rebuild=False)
    (outdated,) = site.rebuilt()
    site.reload(sensor("a", "calibration = { factor = 2 }"), rebuild=False)
    site.apply(outdated)
    assert len(site.rebuilt()) == 1


def test_a_new_rule_counts_from_the_stored_readings_but_not_from_time_out_of_service():
    site = Timeline(sensor("a"))
    site.read(a=0)
    site.command("suspend", "a")
    site.read(a=500)
    site.command("resume", "a")
    for value in (10, 40, 65):
        site.read(a=value)
    site.reload(sensor("a") + moved(since="2027-01-15T08:00:15Z"))
    assert [(alarm.name, alarm.value) for alarm in site.of(AlarmEvent)] == [("moved", 55)]


def test_a_lowered_limit_alarms_without_waiting_for_a_reading_but_not_on_an_old_one():
    for age, news in ((0, ["moved raised"]), (700, [])):
        site = Timeline(sensor("a") + moved())
        site.read(a=0)
        site.read(a=45)
        site.now += age
        site.start(sensor("a") + moved().replace("50 mm", "40 mm"))
        assert site.news() == news
