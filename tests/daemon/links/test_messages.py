import csv
import io
import re
from xml.etree import ElementTree

import pytest

from daemon.links.notify import messages
from daemon.monitor.events import AlarmEvent, Notification, as_dict
from daemon.site.model import Identity
from daemon.store.audit import AuditLine, write_trail
from tests.sites import fast, sensor
from tests.timeline import Timeline

SITE = Identity(name="north <wall>", timezone="Europe/Oslo")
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


@pytest.mark.parametrize(("exercise", "status"), [(False, "Actual"), (True, "Exercise")])
def test_cap_has_the_standards_elements_in_its_order(alarms, exercise, status):
    notification = Notification(alarms[0].time, "x", "change", alarms[0], exercise)
    alert = ElementTree.fromstring(messages.as_cap(SITE, notification))
    assert alert.tag == "{urn:oasis:names:tc:emergency:cap:1.2}alert"
    found = {element.tag.partition("}")[2]: element.text for element in alert.iter()}
    assert " ".join(found) == (
        "alert identifier sender sent status msgType scope restriction incidents info category "
        "event responseType urgency severity certainty headline description instruction "
        "area areaDesc"
    )
    assert (found["status"], found["sent"]) == (status, "2027-01-15T08:00:20-00:00")
    assert (found["responseType"], found["instruction"]) == ("Evacuate", "Close <A1> & run")
    assert not re.search(r"[ ,<&]", found["identifier"] + found["sender"])
    assert ("EXERCISE" in found["headline"]) == exercise


def test_a_comment_is_no_formula_in_the_exported_trail(alarms):
    file = io.StringIO()
    write_trail(file, [AuditLine(0, "alarm", alarms[1].id, as_dict(alarms[1]))])
    (row,) = csv.DictReader(io.StringIO(file.getvalue()))
    assert row["comment"].startswith("'=cmd|")
