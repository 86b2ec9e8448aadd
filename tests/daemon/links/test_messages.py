import csv
import io
import json
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from daemon.links.notify import messages
from daemon.links.notify.trials import trial
from daemon.monitor.events import AlarmEvent, Notification, Occasion, as_dict
from daemon.site.model import Identity
from daemon.store.audit import AuditLine, write_trail
from tests.sites import fast, sensor
from tests.timeline import Timeline

SITE = Identity(name="north <wall>", timezone="Europe/Oslo")
WORDS = st.integers(1, 100).map(lambda length: "w" * length)
COMMENT = '=cmd|"/c calc"!A1 </info>\r\nBcc: x\x00'


@pytest.fixture
def alarms():
    site = Timeline(sensor("a") + fast("evacuate", 'action = "Close <A1> & run"'))
    site.read(a=0)
    site.read(a=2)
    site.command("acknowledge", "fast", comment=COMMENT)
    return site.of(AlarmEvent)


def test_a_text_message_says_what_to_do_first_in_local_time(alarms):
    text = messages.as_text(SITE, Notification(0, "x", "escalation", alarms[0]))
    assert text.splitlines() == [
        "Nobody has acknowledged: EVACUATE slope at north <wall>: fast raised",
        "Do: Close <A1> & run",
        "Why: a moves at 12 mm/min (limit 6 mm/min)",
        f"2027-01-15 09:00:20 CET, alarm {alarms[0].id}",
    ]


def test_a_comment_cannot_add_lines_to_a_message(alarms):
    assert len(messages.as_text(SITE, Notification(0, "x", "change", alarms[1])).splitlines()) == 5


def test_an_sms_says_level_place_and_action_once_and_then_what_fits(alarms):
    raised, acknowledged = (Notification(0, "x", "change", alarm) for alarm in alarms)
    assert messages.as_short_text(SITE, raised) == (
        "EVACUATE slope at north <wall>. Close <A1> & run. Alarm fast, 15 Jan 09:00. "
        f"a moves at 12 mm/min (limit 6 mm/min). Id {alarms[0].id}."
    )
    assert messages.as_short_text(SITE, acknowledged).startswith("Acknowledged: EVACUATE slope")


@given(WORDS, WORDS, WORDS, st.integers(1, 85), st.booleans(), st.sampled_from(get_args(Occasion)))
def test_however_long_the_names_an_sms_keeps_its_action_whole(
    site, asset, name, length, exercise, occasion
):
    action = ("Close the road " * 6)[:length].strip()
    alarm = replace(trial(0, "x").alarm, level="evacuate", asset=asset, name=name, action=action)
    notification = Notification(0, "x", occasion, alarm, exercise)
    text = messages.as_short_text(Identity(name=site), notification)
    assert len(text) <= 160
    assert f"EVACUATE {asset[:38]}" in text
    assert action in text
    assert text.startswith("EXERCISE") == exercise


def test_a_comment_is_no_formula_in_the_exported_trail(alarms):
    file = io.StringIO()
    write_trail(file, [AuditLine(0, "alarm", alarms[1].id, as_dict(alarms[1]))])
    (row,) = csv.DictReader(io.StringIO(file.getvalue()))
    assert row["comment"].startswith("'=cmd|")


def test_the_trail_keeps_a_comments_control_characters_but_never_prints_them():
    comment = "ok\x1b[2J\x9b1A\x07\x7f\u202e\rgone\nsecond line, på norsk"
    line = AuditLine(0, "command", "\x1b[31m", {"comment": comment})
    write_trail(file := io.StringIO(), [line])
    (row,) = csv.DictReader(io.StringIO(file.getvalue()))
    assert (file.getvalue() + line.as_json().decode()).replace("\n", "").isprintable()
    assert row["comment"].startswith("ok\\u001b[2J")
    assert row["comment"].endswith("\nsecond line, på norsk")
    assert json.loads(row["details"]) == json.loads(line.as_json())["details"] == line.details
