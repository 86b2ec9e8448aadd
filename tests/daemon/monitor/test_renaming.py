"""A new name for a sensor, an asset, a rule or a subscription changes nothing else."""

import pytest

from daemon.monitor.events import AlarmEvent, Notification
from tests.sites import contact, fast, moved, sensor, subscription
from tests.timeline import Timeline

WAS_A = sensor("b", 'was = "a"')
CONTACTS = "".join(contact(name, "mqtt", f'topic = "{name}"') for name in "wxyz")
ESCALATING = 'escalate_after = "5 min"'


def at_89_mm(make_timeline, tables=sensor("a") + moved("warning")):  # noqa: B008
    site = make_timeline(tables)
    site.read(a=100)
    site.read(a=189)
    assert site.news() == ["moved raised"]
    return site


@pytest.mark.parametrize("publishes_as", ["a", "b"])
def test_a_renamed_sensor_keeps_its_alarm_and_its_origin(timeline, publishes_as):
    site = at_89_mm(timeline)
    for _ in range(2):
        site.reload(WAS_A + moved("warning"))
        site.read(**{publishes_as: 189})
    first, *_, last = alarms = site.of(AlarmEvent)
    assert {(alarm.id, alarm.active) for alarm in alarms} == {(first.id, True)}
    assert last.sensors == ("b",)
    site.read(b=139)
    assert site.news()[-1] == "moved returned"


def test_a_name_that_vanishes_with_an_alarm_is_a_fault_which_was_mends(timeline):
    site = at_89_mm(timeline)
    site.reload(sensor("b") + moved("warning"))
    site.read(b=189)
    (fault,) = site.of(AlarmEvent, cause="vanished")
    assert "a (with the open alarm moved and a displacement's origin)" in fault.message
    site.news()
    site.reload(WAS_A + moved("warning"))
    site.read(b=189)
    assert {"vanished returned", "moved raised"} <= set(site.news())
    assert site.of(AlarmEvent, name="moved")[-1].value == 89


def test_a_sensor_that_is_removed_on_purpose_needs_a_reset_only_if_it_had_something():
    site = Timeline(
        sensor("a") + sensor("b") + sensor("unused") + moved(keys='sensors = ["a", "b"]')
    )
    site.read(a=0, b=0, unused=0)
    site.reload(sensor("a") + sensor("b") + moved())
    assert site.news() == []
    site.reload(sensor("a") + moved())
    assert site.command("reset", "vanished") is None
    assert site.news() == ["vanished raised", "vanished cleared"]


def test_a_sensor_that_comes_back_has_its_origin_whatever_was_pruned():
    site = Timeline(sensor("a") + sensor("b") + moved())
    site.read(a=100, b=0)
    site.reload(sensor("b") + moved())
    site.reload(sensor("a") + sensor("b") + moved(), rebuild=False)
    site.read(a=151)
    assert site.news() == ["vanished raised", "vanished returned", "moved raised"]


def test_a_renamed_sensor_stays_out_of_service():
    site = Timeline(sensor("a") + fast("evacuate"))
    site.command("suspend", "a")
    site.reload(WAS_A + fast("evacuate"))
    site.read(b=0)
    site.read(b=99)
    assert not site.of(AlarmEvent, name="fast")


@pytest.mark.parametrize(
    ("tables", "asset"),
    [
        (sensor("a") + moved(name="crack"), "slope"),
        (sensor("a", asset="pit") + moved(asset="pit").replace("50", "60"), "pit"),
        (sensor("b", 'was = "a"', asset="b") + moved(asset="b", name="crack"), "b"),
    ],
    ids=["rule", "asset", "all at once"],
)
def test_an_acknowledged_evacuation_follows_new_names_and_wakes_nobody(timeline, tables, asset):
    told = CONTACTS + subscription("x")
    site = at_89_mm(timeline, sensor("a") + moved() + told)
    site.command("acknowledge", "moved")
    site.reload(tables + told)
    site.read(a=190)
    first, *_, last = site.of(AlarmEvent)
    assert (last.id, last.asset, last.state, last.by) == (first.id, asset, "acknowledged", "op")
    assert (site.level(asset), len(site.of(Notification))) == ("evacuate", 2)


def test_a_latched_evacuation_keeps_its_level_after_its_asset_is_removed():
    site = at_89_mm(Timeline, sensor("a") + moved())
    site.reload(sensor("other", asset="pit"))
    site.wait(600)
    assert site.of(type(site.outputs[-1]), asset="slope")[-1].time > site.now - 60
    assert site.level() == "evacuate"


@pytest.mark.parametrize(
    ("after", "told"),
    [
        (subscription("x", "y", "z", keys=ESCALATING, name="rota"), [(10, "z")]),
        (subscription("w", "y", "z", keys=ESCALATING), [(7, "w"), (10, "z")]),
        (subscription("x", "y", "w", "z", keys=ESCALATING), [(10, "w"), (15, "z")]),
        (subscription("x", "y", "z"), [(7, "z")]),
        (subscription("x", "y") + subscription("w", name="siren"), [(7, "w")]),
    ],
    ids=["renamed", "other contact", "longer", "all at once", "added"],
)
def test_an_unacknowledged_evacuation_reaches_todays_contacts(timeline, after, told):
    tables = sensor("a", silent_after="1 d") + moved() + CONTACTS
    site = at_89_mm(timeline, tables + subscription("x", "y", "z", keys=ESCALATING))
    raised_at = site.now
    site.wait(420)
    site.reload(tables + after)
    site.wait(3600)
    minutes = [((n.at - raised_at) / 60, n.contact) for n in site.of(Notification)]
    assert minutes == [(0, "x"), (5, "y"), *told]
