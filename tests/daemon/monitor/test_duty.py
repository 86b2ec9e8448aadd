"""Hours, rotas and swaps, across midnight and both changes of the clocks."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.errors import InputError
from daemon.links.notify.gaps import uncovered_hours
from daemon.monitor import mirrors
from daemon.monitor.events import Notification
from daemon.monitor.inputs import ClockJump, Unreached
from daemon.site.contacts import Subscription
from daemon.site.duty import DAYS
from tests import timeline as timelines
from tests.sites import HEAD, contact, subscription
from tests.telling import above
from tests.timeline import Timeline

OSLO = ZoneInfo("Europe/Oslo")
SITE = '[sensors.a]\nasset = "slope"\nunit = "mm"\nsilent_after = "10 year"\n' + above(
    "evacuate", 30
)
SITE += "".join(contact(n, "mqtt", f'topic = "{n}"') for n in ("day", "night", "x", "y", "z"))


@pytest.fixture(autouse=True)
def in_oslo(monkeypatch):
    monkeypatch.setattr(
        timelines, "HEAD", HEAD.replace("[mqtt]", 'timezone = "Europe/Oslo"\n[mqtt]')
    )


def at(text):
    return datetime.fromisoformat(f"2027-{text}").replace(tzinfo=OSLO).timestamp()


def shifts(day, night, keys=""):
    both = (("day", day), ("night", night))
    return "".join(subscription(n, name=n, keys=f'hours = "{h}"\n{keys}') for n, h in both)


def rota(since="2027-01-04T08:00:00", every="7 d"):
    return f'[rotas.engineer]\ncontacts = ["x", "y"]\nsince = {since}\nevery = "{every}"\n'


def evacuated(make_timeline, tables, start):
    site = make_timeline(SITE + tables, now=at(start))
    site.read(after=0, a=35)
    return site


def told(site):
    return [
        f"{datetime.fromtimestamp(n.at, OSLO):%d %H:%M %Z} {n.contact} "
        + (n.alarm.state if n.occasion == "change" else n.occasion)
        for n in site.of(Notification)
    ]


def test_a_night_belongs_to_the_day_on_which_it_begins(timeline):
    tables = subscription("night", keys='hours = "22:00-06:00"\ndays = ["fri"]')
    starts = [
        "01-15 03:00",
        "01-15 21:59",
        "01-15 22:00",
        "01-16 00:00",
        "01-16 05:59",
        "01-16 06:00",
    ]
    assert [bool(told(evacuated(timeline, tables, start))) for start in starts] == [
        *(False, False, True, True, True, False)
    ]


def test_who_comes_on_duty_is_told_and_who_leaves_hears_only_the_end(timeline):
    tables = shifts("08:00-24:00", "00:00-08:00", 'remind_every = "40 min"')
    site = evacuated(timeline, tables, "01-15 23:00")
    site.wait(1800)
    site.restart()
    site.wait(5400)
    site.command("acknowledge", "evacuate")
    site.read(after=0.5, a=0)
    site.command("reset", "evacuate")
    assert told(site) == [
        *("15 23:00 CET day raised", "15 23:40 CET day reminder", "16 00:00 CET night raised"),
        *("16 00:20 CET night reminder", "16 01:00 CET night reminder"),
        *("16 01:00 CET night acknowledged", "16 01:00 CET night returned"),
        *("16 01:00 CET night cleared", "16 01:00 CET day cleared"),
    ]


@pytest.mark.parametrize(
    ("start", "change", "handovers"),
    [
        ("03-27 12:00", "08:00", ["27 20:00 CET", "28 08:00 CEST", "28 20:00 CEST"]),
        ("10-30 12:00", "08:00", ["30 20:00 CEST", "31 08:00 CET", "31 20:00 CET"]),
        ("03-27 12:00", "02:30", ["27 20:00 CET", "28 03:30 CEST", "28 20:00 CEST"]),
        ("10-30 12:00", "02:30", ["30 20:00 CEST", "31 02:30 CEST", "31 20:00 CET"]),
    ],
)
def test_hours_follow_the_wall_clock_and_leave_no_gap(timeline, start, change, handovers):
    site = evacuated(timeline, shifts(f"{change}-20:00", f"20:00-{change}"), start)
    for _ in range(4 * 36):
        site.wait(900)
        assert len(site.monitor.duty.at(site.now).subscriptions) == 1
    names = ("night", "day", "night")
    assert told(site)[1:] == [
        f"{when} {n} raised" for when, n in zip(handovers, names, strict=True)
    ]


@pytest.mark.parametrize(
    ("since", "start", "turns"),
    [
        ("00:00", "03-27 12:00", ["28 00:00 CET y", "29 00:00 CEST x"]),
        ("08:00", "03-27 12:00", ["28 08:00 CEST y", "29 08:00 CEST x"]),
        ("02:30", "03-27 12:00", ["28 03:30 CEST y", "29 02:30 CEST x"]),
        ("08:00", "10-30 12:00", ["31 08:00 CET x", "01 08:00 CET y"]),
        ("02:30", "10-30 12:00", ["31 02:30 CEST x", "01 02:30 CET y"]),
    ],
)
def test_a_rota_turns_once_at_its_hour_through_both_changes(timeline, since, start, turns):
    tables = rota(f"2027-01-04T{since}:00", "1 d") + subscription("engineer")
    site = evacuated(timeline, tables, start)
    for _ in range(4 * 48):
        site.wait(900)
        site.monitor.escalation.state.next_deadline = site.now  # so that any wavering would show
    assert told(site)[1:] == [f"{turn} raised" for turn in turns]


def test_a_rota_keeps_its_place_in_an_escalation_when_the_turn_changes(timeline):
    ladder = subscription("day", "engineer", "z", keys='escalate_after = "10 min"')
    site = evacuated(timeline, rota() + ladder, "01-11 07:45")
    site.wait(3600)
    assert [line[3:] for line in told(site)] == [
        *("07:45 CET day raised", "07:55 CET x escalation"),
        *("08:00 CET y raised", "08:05 CET z escalation"),
    ]


def test_a_swap_tells_the_stand_in_at_once_and_outlasts_restart_and_reload(timeline):
    tables = rota() + subscription("engineer")
    site = evacuated(timeline, tables, "01-05 12:00")
    assert site.command("swap", "engineer", contact="z", until=at("01-06 12:00")) is None
    assert site.command("swap", "engineer", contact="day", since=at("01-10 20:00")) is None
    site.restart(after=60)
    site.reload(SITE + tables + "# changed")
    site.wait(7 * 86400)
    assert [line.removesuffix(" raised") for line in told(site)] == [
        *(
            "05 12:00 CET x",
            "05 12:00 CET z",
            "06 12:00 CET x",
            "10 20:00 CET day",
            "11 08:00 CET y",
        )
    ]


def test_a_swap_outlasts_a_lost_store_but_not_its_contact_or_its_withdrawal():
    tables = rota() + subscription("engineer")
    site, anew = (Timeline(SITE + tables, now=at("01-05 12:00")) for _ in range(2))
    site.command("swap", "engineer", contact="z")
    lasting = mirrors.read_sensors(mirrors.sensors_mirror(site.monitor))
    mirrors.recall(anew.monitor, anew.now, None, mirrors.AlarmsMirror(), lasting)
    assert anew.monitor.duty.turn("engineer", anew.now) == ("z", at("01-11 08:00"))
    assert anew.command("swap", "engineer") is None
    site.reload(SITE.replace("contacts.z", "contacts.w") + tables)
    assert {each.monitor.duty.turn("engineer", each.now).contact for each in (site, anew)} == {"x"}


@pytest.mark.parametrize(
    ("target", "keys", "refusal"),
    [
        ("nobody", {"contact": "x"}, "no rota"),
        ("engineer", {"contact": "w"}, "no contact"),
        ("engineer", {"contact": "x", "until": 5.0}, "must end after"),
        ("engineer", {"contact": "x", "since": 1e18}, "within a year"),
        ("engineer", {}, "no swap"),
    ],
)
def test_a_swap_that_cannot_be_is_refused(target, keys, refusal):
    assert refusal in Timeline(SITE + rota()).command("swap", target, **keys)


def test_a_clock_that_is_set_into_other_hours_tells_who_has_them():
    site = evacuated(Timeline, shifts("08:00-20:00", "20:00-08:00"), "01-15 12:00")
    site.now -= 6 * 3600
    site.apply(ClockJump(site.now, -6 * 3600))
    assert told(site)[1:] == ["15 06:00 CET night raised"]


def test_only_the_last_who_was_called_is_passed_over_and_not_once_acknowledged(timeline):
    ladder = subscription("engineer", "day", "z", keys='escalate_after = "10 min"')
    site = evacuated(timeline, rota() + ladder, "01-05 12:00")
    alarm = site.of(Notification)[0].alarm.id
    for name in ("x", "x", "night"):
        site.apply(Unreached(site.now, name, alarm))
    site.command("acknowledge", "evacuate")
    site.apply(Unreached(site.now, "day", alarm))
    assert [line[13:] for line in told(site)] == [
        *("x raised", "day escalation", "x acknowledged", "day acknowledged")
    ]


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        (subscription("x", keys='hours = "8-17"'), 'like "18:00-06:00"'),
        (subscription("x", keys='hours = "08:00-24:30"'), "hours"),
        (rota("2027-01-04T08:00:00Z"), "with no offset"),
        (rota(every="1 min"), "from 2 h"),
        (rota().replace('"y"', '"w"'), r"rotas.engineer.contacts: .*\[contacts.w\]"),
        (rota().replace("engineer", "x"), "a contact has this name"),
    ],
)
def test_a_wrong_time_of_duty_is_named(tables, problem):
    with pytest.raises(InputError, match=problem):
        Timeline(SITE + tables)


def on_duty(hours, days=None):
    return Subscription(name="s", contacts=["x"], hours=hours, days=days)


def test_the_hours_that_nobody_covers_are_named():
    weekdays = list(DAYS[:5])
    assert uncovered_hours([on_duty("08:00-20:00"), on_duty("20:00-08:00")]) is None
    assert (
        uncovered_hours([on_duty("08:00-20:00"), on_duty("20:00-07:30")]) == "07:30-08:00 every day"
    )
    assert uncovered_hours([on_duty("06:00-22:00", weekdays)]) == (
        "22:00-06:00 on mon, tue, wed, thu; from fri 22:00 to mon 06:00"
    )


HOURS = st.builds("{:02}:00-{:02}:00".format, st.integers(0, 23), st.integers(0, 24))
ON_DUTY = st.builds(on_duty, HOURS, st.none() | st.lists(st.sampled_from(DAYS), min_size=1))


@given(st.lists(ON_DUTY, max_size=4))
def test_check_finds_a_gap_exactly_when_the_monitor_has_one(subscriptions):
    moments = (at("01-11 00:30") + timedelta(hours=hour).total_seconds() for hour in range(168))
    covered = all(any(each.hours_at(now, OSLO)[0] for each in subscriptions) for now in moments)
    assert (uncovered_hours(subscriptions) is None) == covered
