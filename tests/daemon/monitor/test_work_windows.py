"""In a window of blasting or work, lower levels wait. An evacuation never does."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from daemon.monitor.events import AlarmEvent
from daemon.site.windows import Window
from tests.sites import COLLAPSE, fast, moved, sensor
from tests.timeline import Timeline

# A timeline begins on a Friday at 08:00.
BLAST = '[[windows]]\nname = "blast"\ndays = ["fri"]\nstart = "08:10"\nend = "08:12"\n'
HOURLY = fast().replace("6 mm/min", "10 mm/h").replace("10 s", "1 h")


def blast(site, step, after=0.0):
    for number in range(90):
        site.read(a=0.01 * number + step * (number > 62) + after * max(0, number - 75))


@pytest.mark.parametrize("step", [20, -20])
def test_a_blast_raises_nothing_then_or_later(timeline, step):
    site = timeline(sensor("a") + HOURLY + BLAST)
    blast(site, step)
    assert site.news() == []


@pytest.mark.parametrize("window", [BLAST.replace("fri", "mon"), BLAST + 'assets = ["pit"]\n'])
def test_a_window_is_for_its_own_days_and_assets(window):
    site = Timeline(sensor("a") + sensor("b", asset="pit", silent_after="1 d") + HOURLY + window)
    blast(site, 20)
    assert site.news() == ["fast raised"]


def test_movement_that_goes_on_and_a_limit_that_was_passed_alarm_after_the_window():
    site = Timeline(sensor("a") + HOURLY + moved("watch") + BLAST)
    blast(site, 60, after=2)
    assert [(a.name, a.time % 3600) for a in site.of(AlarmEvent)] == [("moved", 730), ("fast", 810)]


def test_an_evacuation_never_waits():
    site = Timeline(sensor("a") + fast("evacuate") + BLAST)
    blast(site, 20)
    assert site.of(AlarmEvent)[0].time % 3600 == 640


def test_a_sensor_in_a_warning_that_is_lost_in_a_window_still_evacuates():
    site = Timeline(sensor("a") + moved("warning").replace("50 mm", "0.3 mm") + COLLAPSE + BLAST)
    blast(site, -20)
    assert site.of(AlarmEvent, cause="lost_while_moving")[0].level == "evacuate"


def test_an_operator_declares_a_window_and_ends_it(timeline):
    site = timeline(sensor("a") + fast())
    assert "within the next 12 h" in site.command("window", "slope", until=site.now + 1e6)
    assert "no window" in site.command("window", "slope")
    assert site.command("window", "slope", until=site.now + 3600) is None
    site.read(a=0)
    site.read(a=20)
    assert (site.command("window", "slope"), site.news()) == (None, [])
    site.read(a=40)
    assert site.news() == ["fast raised"]


@pytest.mark.parametrize(
    ("moment", "end"),
    [
        ("2026-03-28T21:59", None),
        ("2026-03-28T22:00", "2026-03-29T04:00"),
        ("2026-03-29T03:30", "2026-03-29T04:00"),
        ("2026-03-29T04:01", None),
        ("2026-03-29T23:00", None),
    ],
)
def test_a_schedule_follows_the_local_clock_across_midnight_and_a_change_of_clocks(moment, end):
    def seconds(text):
        return text and datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()

    zone = ZoneInfo("Europe/Rome")
    window = Window.model_validate(
        {"name": "night", "days": ["sat"], "start": "22:00", "end": "4:00"}
    )
    assert window.end_after(seconds(moment), zone) == seconds(end)
