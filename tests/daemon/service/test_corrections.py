import pytest

from daemon.errors import InputError
from daemon.monitor.command_text import compose
from daemon.monitor.events import ForecastEvent
from sensors.times import find_zone
from tests.sites import COLLAPSE, deck, failing_slope, fast, moved, rule, sensor
from tests.station import Station
from tests.timeline import EPOCH

DAY = 86400
A = sensor("a", silent_after="6 h")
PLAN = A + fast("evacuate") + moved() + COLLAPSE


@pytest.fixture(params=[False, True], ids=["calm", "crashing"])
def station(request):
    return lambda tables: Station(tables, crashing=request.param)


def still(since, until, level=0.0):
    return [(t, level + 0.01 * (t % 40 in (10, 20))) for t in range(since, until, 10)]


def knocked(station, tables=PLAN):
    site = station(tables)
    site.send("a", *still(-1500, 0))
    site.live("a", still(0, 50, 80))
    assert {"fast raised", "moved raised"} <= set(site.news())
    return site


def test_after_a_knock_a_rezero_lets_the_site_stand_down_and_real_movement_still_alarms(station):
    site = knocked(station)
    assert "still holds" in site.command("reset", "moved")
    assert site.command("rezero", "a", since=-5) is None
    assert site.news() == ["moved returned"]
    assert [site.command("reset", name) for name in ("moved", "fast")] == [None, None]
    site.news()
    site.live("a", still(50, 100, 80))
    assert site.news() == []
    assert max(site.values("a").values()) < 0.1
    site.live("a", [(100, 135)])
    assert set(site.news()) == {"fast raised", "moved raised"}


def test_a_rezero_at_the_very_latest_reading_returns_its_alarms(station):
    site = station(PLAN)
    site.send("a", *still(-100, 0), (0, 80))
    site.news()
    site.command("rezero", "a", since=0)
    assert set(site.news()) == {"fast returned", "moved returned"}
    site.live("a", [(10, 80)])
    assert site.news() == []


def test_a_rezero_takes_out_one_jump_and_hides_no_other_movement(station):
    site = knocked(station)
    site.live("a", [(50, 140)])
    site.command("rezero", "a", since=0)
    assert site.displacement("a") == pytest.approx(60, abs=0.1)
    assert "moved returned" not in site.news()


def test_a_rezero_can_be_declared_beforehand_and_taken_back(station):
    site = station(PLAN)
    site.send("a", *still(-100, 0))
    site.command("rezero", "a", since=5)
    assert "applies to the next" in site.answers[-1].remark
    site.live("a", still(10, 50, 80))
    assert site.news() == []
    assert "but at: 2027-01-15T08:00:05" in site.command("unrezero", "a", since=500)
    assert site.command("unrezero", "a", since=5) is None
    assert site.news() == ["moved raised"]


def test_a_rezero_after_days_of_silence_finds_the_reading_before(station):
    site = station(PLAN)
    site.send("a", *still(-3 * DAY, -3 * DAY + 100), *still(-30, 0, 80))
    site.command("rezero", "a", since=-DAY)
    assert site.displacement("a") == pytest.approx(0, abs=0.1)


def test_corrections_outlast_a_reload_a_new_name_and_a_new_calibration(station):
    site = knocked(station)
    site.command("rezero", "a", since=0)
    renamed = sensor("b", 'was = "a"\ncalibration = { factor = 2 }', silent_after="6 h")
    site.start(PLAN.replace(A, renamed))
    site.live("b", [(50, 81)])
    assert site.displacement("b") == pytest.approx(2, abs=0.1)


def test_voided_readings_stay_stored_and_count_again_once_unvoided(station):
    site = knocked(station)
    assert site.command("void", "a", since=0, until=40) is None
    assert site.news() == ["moved returned"]
    assert [site.values("a")[t] for t in (0, 40)] == [None, None]
    assert site.store.database.scalar("SELECT max(raw) FROM readings") > 80
    site.live("a", still(50, 80))
    assert site.news() == []
    assert "nothing is void" in site.command("unvoid", "a", since=50, until=60)
    site.command("unvoid", "a", since=20, until=30)
    assert [site.values("a")[t] for t in (10, 20, 30, 40)] == [None, 80.01, 80.0, None]


def test_voiding_a_wild_first_reading_gives_the_displacement_its_true_origin(station):
    site = station(A + moved())
    site.send("a", (-100, 900), *still(-90, 0))
    assert site.news() == ["moved raised"]
    site.command("void", "a", since=-100, until=-100)
    assert site.news() == ["moved returned"]
    site.live("a", [(0, 55)])
    assert site.news() == ["moved raised"]


def test_a_void_cannot_blind_a_sensor_for_the_future(station):
    site = station(PLAN)
    site.send("a", *still(-100, 0))
    assert site.command("void", "a", since=-20, until=DAY) is None
    assert "yet to come do count" in site.answers[-1].remark
    assert "still to come" in site.command("void", "a", since=10, until=20)
    site.live("a", [(10, 60)])
    assert "moved raised" in site.news()


def test_a_void_elsewhere_does_not_return_an_alarm_that_holds(station):
    site = station(A + moved())
    site.send("a", *still(-600, -300), (-300, 55), *still(-290, 0, 45))
    site.news()
    for since in (-500, -100):
        site.command("void", "a", since=since, until=since + 20)
    assert site.news() == []


def test_a_vector_is_corrected_in_all_its_axes(station):
    site = station(sensor("p", 'components = ["e", "n"]', silent_after="6 h") + moved())
    for time, east, north in ((-30, 0, 0), (-20, 60, 80), (-10, 63, 84), (0, 500, 0)):
        site.send("p.e", (time, east))
        site.send("p.n", (time, north))
    site.command("rezero", "p", since=-25)
    site.command("void", "p", since=0, until=0)
    assert site.values("p") == {-30: 0, -20: 0, -10: 5, 0: None}
    assert site.news() == ["moved raised", "moved returned"]


def test_a_result_from_before_a_correction_is_not_adopted():
    site = knocked(Station)
    site.send("a", (-15, 0))
    stale = site.revised(False) + site.revised(True)
    site.command("rezero", "a", since=0)
    site.news()
    site.enter(*stale)
    assert site.news() == []
    assert site.displacement("a") < 0.1


def test_what_cannot_be_corrected_is_refused():
    gauge = sensor("g", 'kind = "rain"\nreports = "counter"')
    site = Station(A + gauge + deck('learn_for = "1 d"\nwindow = "500 s"'))
    assert "no sensor" in site.command("void", "z", since=0, until=0)
    assert "accelerometer" in site.command("rezero", "deck", since=0)
    assert "void its wrong readings" in site.command("rezero", "g", since=0)


def test_an_import_tells_nobody_of_the_past_and_informs_the_present(station):
    site, year = station(PLAN.replace("50 mm", "500 mm")), 365 * DAY
    old = [(t - year, x) for t, x in failing_slope()]
    site.bring("a", [*old, *still(-year + 1190, -year + 1250, -5)])
    site.wait(7 * 3600)
    assert site.news() == ["silent raised", "blind raised"]
    site.live("a", [(8 * 3600, 501)])
    assert "moved raised" in site.news()


def test_a_late_reading_does_not_bring_up_what_was_imported(station):
    site = station(A + fast("evacuate"))
    site.bring("a", [*still(-600, -300), *still(-300, 0, 40)])
    site.send("a", (-595, 0))
    site.settle()
    assert site.news() == []


def test_history_that_ends_in_danger_long_ago_does_not_alarm(station):
    site = station(PLAN)
    site.bring("a", [(t - 30 * DAY, x) for t, x in failing_slope()])
    site.wait(7 * 3600)
    assert {alarm.level for alarm in site.alarms()} == {"fault"}


def test_a_danger_that_holds_at_the_end_of_recent_history_alarms(station):
    site = station(PLAN)
    site.bring("a", [(t - 1190, x) for t, x in failing_slope()])
    assert set(site.news()) == {"fast raised", "moved raised", "collapse raised"}
    assert [e for e in site.events if isinstance(e, ForecastEvent)][-1].state == "final"


def test_a_person_can_raise_an_alarm_that_stands_until_it_is_reset(station):
    site = station(A + rule("x", "evacuate", 'when = "value"\nabove = "9 mm"\naction = "Run"'))
    site.send("a", (0, 0))
    for message in ("Cracks at the crown", "Rocks are falling"):
        assert site.command("raise", "slope", level="evacuate", message=message) is None
    assert site.news() == ["observation raised", "observation 2 raised"]
    first = site.alarms()[0]
    assert (first.cause, first.by, first.action) == ("manual", "op", "Run")
    assert first.id in site.answers[0].remark
    site.start(A)
    site.live("a", [(10, 0)])
    assert site.news() == []
    assert site.command("reset", "observation") is None
    assert site.monitor.open_alarms.level("slope") == "evacuate"
    assert "it has slope" in site.command("raise", "slop", level="watch", message="x")


def composed(action, since=None, until=None, comment=None, **keys):
    oslo = find_zone("Europe/Oslo")
    return compose(EPOCH, action, "a", "op", comment, until, oslo, since=since, **keys)


def test_times_are_in_the_site_s_zone_and_a_last_day_is_included():
    void = composed("void", "2026-03-29", "2026-03-29")
    assert void.until - void.since == pytest.approx(23 * 3600, abs=0.01)
    assert composed("note", comment="Blast").since == EPOCH


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"action": "void", "since": "2026-03-02", "until": "2026-03-01"}, "before from"),
        ({"action": "void", "since": "2026-03-02"}, "to: "),
        ({"action": "rezero", "since": "yesterday"}, "at: 'yesterday' is not a time"),
        ({"action": "rezero", "since": "0001-01-02"}, "between the years"),
        ({"action": "note", "comment": " "}, "comment: say"),
        ({"action": "raise", "level": "fault", "message": "x"}, "level: give one of"),
        ({"action": "raise", "level": "watch"}, "message: say"),
    ],
)
def test_an_incomplete_command_names_what_is_wrong(keys, words):
    with pytest.raises(InputError, match=words):
        composed(**keys)
