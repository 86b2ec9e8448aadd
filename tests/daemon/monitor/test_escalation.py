from daemon.monitor.events import Notification
from tests.sites import contact, fast, sensor, subscription
from tests.timeline import Timeline

SLOPE = sensor("a", silent_after="1 d") + "".join(
    contact(n, "mqtt", f'topic = "{n}"') for n in "xyz"
)
LADDER = subscription("x", "y", "z", keys='escalate_after = "5 min"\nremind_every = "4 min"')


def raised(make_timeline, tables):
    site = make_timeline(SLOPE + tables)
    site.read(a=0)
    site.read(a=2)
    return site


def told(site):
    first = site.of(Notification)[0].at
    return [(round((n.at - first) / 60), n.contact, n.occasion) for n in site.of(Notification)]


def test_without_escalation_all_contacts_are_told_at_once_and_each_only_once():
    site = raised(Timeline, fast() + subscription("x", "y") + subscription("y", name="other"))
    site.wait(3600)
    assert told(site) == [(0, "x", "change"), (0, "y", "change")]


def test_an_unanswered_alarm_is_repeated_and_climbs_the_ladder_through_restarts(timeline):
    site = raised(timeline, fast() + LADDER)
    for _ in range(11):
        site.wait(60)
        site.restart()
    assert told(site) == [
        *[(0, "x", "change"), (4, "x", "reminder"), (5, "y", "escalation")],
        *[(8, "x", "reminder"), (8, "y", "reminder"), (10, "z", "escalation")],
    ]


def test_acknowledging_ends_the_pursuit_and_tells_those_who_were_woken(timeline):
    site = raised(timeline, fast() + LADDER)
    site.wait(360)
    site.command("acknowledge", "fast")
    site.wait(3600)
    assert told(site)[3:] == [(6, "x", "change"), (6, "y", "change")]


def test_a_latched_evacuation_is_pursued_although_the_ground_has_stopped():
    site = raised(Timeline, fast("evacuate") + LADDER)
    site.read(a=2)
    site.wait(300)
    assert (5, "y", "escalation") in told(site)


def test_a_subscription_hears_only_its_assets_and_levels():
    elsewhere = sensor("b", asset="bridge", silent_after="1 d")
    wanted = subscription("x", keys='assets = ["slope"]\nlevels = ["warning"]')
    others = subscription("y", keys='assets = ["bridge"]', name="bridge")
    others += subscription("z", keys='levels = ["evacuate"]', name="police")
    assert told(raised(Timeline, elsewhere + fast() + wanted + others)) == [(0, "x", "change")]


def test_a_boot_in_1970_does_not_put_the_escalation_off():
    site = raised(Timeline, fast() + LADDER)
    site.restart(after=30 - site.now)
    site.wait(300)
    assert ("y", "fast") in [(n.contact, n.alarm.name) for n in site.of(Notification)]
