import re

import pytest

from daemon.monitor.alarms.lifecycle import TRANSITIONS
from daemon.monitor.alarms.open_alarms import OpenAlarms
from daemon.monitor.events import AlarmEvent
from tests.commands import ROOT
from tests.sites import fast, sensor
from tests.timeline import Timeline

# Each story is the alarm's level, what happens to it, and the states that are announced.
STORIES = [
    ("warning", "move ack rest", "raised acknowledged cleared"),
    ("warning", "move rest ack", "raised returned cleared"),
    ("warning", "move rest move", "raised returned raised"),
    ("warning", "move rest reset", "raised returned cleared"),
    ("warning", "move shelve expire", "raised shelved raised"),
    (
        "warning",
        "move ack shelve shelve rest expire",
        "raised acknowledged shelved shelved cleared",
    ),
    ("warning", "move rest shelve move unshelve", "raised returned shelved raised"),
    ("warning", "move suspend", "raised cleared"),
    ("warning", "move ack suspend", "raised acknowledged cleared"),
    ("warning", "move rest suspend", "raised returned cleared"),
    ("warning", "move shelve suspend", "raised shelved cleared"),
    ("evacuate", "move rest reset", "raised returned cleared"),
    ("evacuate", "move rest move", "raised returned raised"),
    ("evacuate", "move rest ack reset", "raised returned acknowledged cleared"),
    ("evacuate", "move ack rest move", "raised acknowledged returned raised"),
    ("evacuate", "move suspend override", "raised returned cleared"),
    ("evacuate", "move die override", "raised cleared"),
    ("evacuate", "move ack die override", "raised acknowledged cleared"),
]


def tell(make_timeline, level, story, restarts=False):
    site, position = make_timeline(sensor("a") + fast(level)), 0
    site.read(a=0)
    for word in story.split():
        if word in ("move", "rest"):
            position += 2 * (word == "move")
            site.read(a=position)
        elif word in ("expire", "die"):
            site.wait(100 if word == "expire" else 700)
        elif word == "override":
            assert site.command("reset", "fast", override=True, comment="Inspected") is None
        else:
            action = "acknowledge" if word == "ack" else word
            until = {"until": site.now + 60} if word == "shelve" else {}
            assert site.command(action, "a" if word == "suspend" else "fast", **until) is None
        if restarts:
            site.restart()
    return site


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("level", "story", "states"), STORIES)
def test_an_alarm_lives_the_same_life_through_any_restart(timeline, level, story, states, restarts):
    events = tell(timeline, level, story, restarts).of(AlarmEvent, name="fast")
    assert [event.state for event in events] == states.split()
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    assert len({event.id for event in events}) == 1


def test_the_stories_cover_every_transition(monkeypatch):
    seen, move = set(), OpenAlarms.move

    def watched(open_alarms, step, alarm, trigger, *rest):
        seen.add((alarm.phase, trigger))
        return move(open_alarms, step, alarm, trigger, *rest)

    monkeypatch.setattr(OpenAlarms, "move", watched)
    for level, story, _ in STORIES:
        tell(Timeline, level, story)
    assert TRANSITIONS.keys() - seen == set()


def test_an_evacuation_stays_active_until_a_person_resets_it(timeline):
    site = tell(timeline, "evacuate", "move ack rest")
    assert site.of(AlarmEvent)[-1].active
    assert site.level() == "evacuate"
    site.command("reset", "fast", comment="Slope inspected")
    last = site.of(AlarmEvent)[-1]
    assert (last.active, last.by, last.comment) == (False, "op", "Slope inspected")
    assert site.level() is None


def test_a_new_occurrence_has_a_new_id():
    site = tell(Timeline, "warning", "move ack rest move")
    first, second = site.of(AlarmEvent, state="raised")
    assert first.id != second.id


def test_a_higher_level_alarms_anew_although_the_lower_is_acknowledged():
    higher = fast("evacuate", 'on_delay = "10 s"', name="faster")
    site = Timeline(sensor("a") + fast() + higher)
    site.read(a=0)
    site.read(a=2)
    site.command("acknowledge", "fast")
    site.read(a=4)
    assert site.news() == ["fast raised", "fast acknowledged", "faster raised"]
    assert not site.of(AlarmEvent)[-1].acknowledged


@pytest.mark.parametrize(
    ("level", "story", "action", "seconds", "refusal"),
    [
        ("evacuate", "move", "reset", None, "still holds on a"),
        ("evacuate", "move", "shelve", 60, "evacuation cannot be shelved"),
        ("evacuate", "move rest", "shelve", 60, "evacuation cannot be shelved"),
        ("warning", "move", "shelve", -1, "within the next 30 days"),
        ("warning", "move", "shelve", 1e8, "within the next 30 days"),
        ("warning", "move ack", "acknowledge", None, "already acknowledged"),
        ("warning", "move", "unshelve", None, "not shelved"),
        ("warning", "rest", "acknowledge", None, "no open alarm"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(level, story, action, seconds, refusal):
    site = tell(Timeline, level, story)
    site.news()
    assert refusal in site.command(action, "fast", until=seconds and site.now + seconds)
    assert site.news() == []


def test_a_changed_threshold_keeps_the_open_alarm():
    site = tell(Timeline, "warning", "move")
    site.start(sensor("a") + fast().replace("6 mm", "7 mm"), reload=True)
    site.read(a=4)
    assert site.news() == ["fast raised"]


@pytest.mark.parametrize(("level", "still_active"), [("warning", False), ("evacuate", True)])
def test_removing_a_rule_returns_its_alarm_but_unlatches_nothing(level, still_active):
    site = tell(Timeline, level, "move")
    site.start(sensor("a"))
    last = site.of(AlarmEvent)[-1]
    assert (last.state, last.active) == ("returned", still_active)


def test_the_manual_shows_exactly_these_transitions():
    manual = (ROOT / "docs/alarms.md").read_text()
    shown = {
        (phase, trigger): target
        for phase, moves in re.findall(r"^\| (\w+) \| (`.* → .*) \|$", manual, re.M)
        for triggers, target in re.findall(r"([^;]+) → (\w+)", moves)
        for trigger in re.findall(r"\w+", triggers)
    }
    assert shown == {key: transition.phase for key, transition in TRANSITIONS.items()}
