"""What a receiver of CAP is left believing of an area."""

import re
import time
from datetime import datetime
from xml.etree import ElementTree

import pytest

from tests.receivers import HttpReceiver
from tests.sites import contact, rule, sensor, subscription
from tests.telling import RULES, SLOPE, Telling, above, until


@pytest.fixture
def hook():
    with HttpReceiver() as receiver:
        yield receiver


def tables(hook, keys="", rules=RULES):
    cap = contact("cap", "webhook", f'url = "{hook.url}"\nformat = "cap"')
    return SLOPE + rules + cap + subscription("cap", keys=keys)


def alerts(hook):
    trees = (ElementTree.fromstring(request.body) for request in list(hook.requests))
    return [{each.tag.partition("}")[2]: each.text for each in tree.iter()} for tree in trees]


def said(hook):
    return [f"{each['msgType']} {each['responseType']}" for each in alerts(hook)]


def reference(alert):
    return f"{alert['sender']},{alert['identifier']},{alert['sent']}"


async def test_an_area_stays_evacuated_until_its_evacuation_is_reset(tmp_path, hook):
    async with Telling(tmp_path, tables(hook)) as site:
        await site.tell(b=25)
        await site.tell(a=35)
        await site.order("acknowledge", "evacuate")
        await site.relink()
        await site.tell(b=0)
        await site.tell(a=0)
        await site.order("acknowledge", "watch")
        await site.order("reset", "evacuate")
        await site.tell(b=25)
    first, *updates, cancel, anew = said(hook)
    assert (first, set(updates)) == ("Alert Prepare", {"Update Evacuate"})
    assert (cancel, anew) == ("Cancel AllClear", "Alert Prepare")
    *story, fresh = alerts(hook)
    for count, alert in enumerate(story):
        assert alert.get("references", "").split() == [reference(each) for each in story[:count]]
        assert alert["expires"] > alert["sent"] >= story[max(0, count - 1)]["sent"]
    assert {alert["instruction"] for alert in story[1:-1]} == {"Close the road"}
    assert "references" not in fresh


async def test_the_elements_are_the_standards_and_in_its_order(tmp_path, hook):
    async with Telling(tmp_path, tables(hook, 'levels = ["evacuate"]')) as site:
        await site.tell(a=35)
        await site.order("acknowledge", "evacuate", comment="</info>\x00")
    assert b'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">' in hook.requests[0].body
    first, update = alerts(hook)
    assert " ".join(update) == (
        "alert identifier sender sent status msgType scope restriction note references incidents "
        "info category event responseType urgency severity certainty expires headline "
        "description instruction area areaDesc"
    )
    assert (first["status"], first["sent"]) == ("Actual", "2027-01-15T08:00:10-00:00")
    assert not re.search(r"[ ,<&]", first["identifier"] + first["sender"])


async def test_a_contact_that_hears_only_of_watches_is_given_no_all_clear_either(tmp_path, hook):
    async with Telling(tmp_path, tables(hook, 'levels = ["watch"]')) as site:
        await site.tell(a=35)
        await site.tell(a=0)
    assert said(hook) == ["Alert Monitor", "Cancel None"]


async def test_each_asset_is_an_area_of_its_own(tmp_path, hook):
    bridge = sensor("c", asset="bridge", silent_after="1 year")
    bridge += rule("sag", "warning", 'when = "value"\nabove = "5 mm"', asset="bridge")
    async with Telling(
        tmp_path, tables(hook, 'levels = ["warning", "evacuate"]', RULES + bridge)
    ) as site:
        await site.tell(a=35)
        await site.tell(c=9)
        await site.tell(c=0)
    assert said(hook) == ["Alert Evacuate", "Alert Prepare", "Cancel AllClear"]
    assert alerts(hook)[-1]["areaDesc"] == "test, bridge"


async def test_an_all_clear_that_an_evacuation_overtakes_does_not_follow_it(tmp_path, hook):
    async with Telling(tmp_path, tables(hook, 'levels = ["warning", "evacuate"]')) as site:
        await site.tell(b=25)
        hook.script = lambda _: (429, "", {"Retry-After": "3600"})
        site.read(b=0)
        await until(lambda: len(site.results("cap")) == 2)
        hook.script = lambda _: (204, "", {})
        site.read(a=35)
        await until(lambda: len(site.results("cap")) == 3)
        await site.relink()
        await site.idle()
    assert said(hook)[2:] == ["Update Evacuate"] * 2


async def test_an_evacuation_is_renewed_before_it_expires(tmp_path, hook):
    async with Telling(tmp_path, tables(hook, 'levels = ["evacuate"]')) as site:
        await site.tell(a=35)
        site.now += 13 * 3600
        await until(lambda: site.wake() or len(site.results("cap")) == 2)
    assert said(hook) == ["Alert Evacuate", "Update Evacuate"]
    assert datetime.fromisoformat(alerts(hook)[1]["expires"]).timestamp() == site.now + 86400


async def test_an_area_that_is_renamed_is_not_cleared_under_its_old_name(tmp_path, hook):
    before = tables(hook, 'levels = ["evacuate"]')
    async with Telling(tmp_path, before) as site:
        await site.tell(a=35)
        await site.relink(before.replace("slope", "wall"))
        await site.order("acknowledge", "evacuate")
        await site.tell(a=0)
        await site.order("reset", "evacuate")
    assert said(hook) == ["Alert Evacuate", "Update Evacuate", "Update Evacuate", "Cancel AllClear"]
    assert reference(alerts(hook)[0]) in alerts(hook)[-1]["references"]


async def test_acknowledging_an_alarm_that_is_over_sends_nothing(tmp_path, hook):
    async with Telling(tmp_path, tables(hook)) as site:
        await site.tell(a=15)
        await site.tell(a=0)
        await site.order("acknowledge", "watch")
    assert said(hook) == ["Alert Monitor", "Cancel AllClear"]


async def test_a_slow_receiver_gets_two_evacuations_once_each(tmp_path, hook, monkeypatch):
    monkeypatch.setattr("daemon.links.notify.queue._ORDERLY_S", 0.0)
    hook.script = lambda _: time.sleep(0.25) or (204, "", {})
    rules = RULES + above("evacuate", 30, "second", on="b")
    async with Telling(tmp_path, tables(hook, 'levels = ["evacuate"]', rules)) as site:
        await site.tell(a=35, b=35)
    assert said(hook) == ["Alert Evacuate", "Update Evacuate"]
