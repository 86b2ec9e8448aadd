"""Contacts that refuse, throttle and hang, by webhook and through real Apprise."""

import base64
import json
import threading
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from standardwebhooks import Webhook

from daemon.links.http import Reply
from daemon.links.notify import delivery, queue, webhook
from daemon.links.notify.contact import Contact
from daemon.links.notify.contact_types import read_contact
from daemon.links.notify.queue import Entry, Queue
from daemon.links.notify.trials import trial, trial_is_due
from tests.receivers import HttpReceiver, MailReceiver
from tests.sites import contact, subscription
from tests.telling import RULES, SLOPE, Telling, above, until

OK = (204, "", {})
GOOD, BAD = "15551230001", "15551230002"


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(queue, "next_pause", lambda pause_s, longest_s: 0.01)
    monkeypatch.setattr(queue, "_ORDERLY_S", 0.2)
    monkeypatch.setattr(delivery, "_LOOK_S", 0.005)
    monkeypatch.setattr("apprise.NotifyBase.request_rate_per_sec", 0)


@pytest.fixture
def hang():
    """For a script: blocks until the test ends."""
    over = threading.Event()
    yield lambda: over.wait() and (503, "", {})
    over.set()


def hooked(hook, keys=""):
    return SLOPE + RULES + contact("hook", "webhook", f'url = "{hook.url}"\n{keys}')


def heard(hook):
    return [f"{b['name']} {b['state']}" for b in (json.loads(r.body) for r in list(hook.requests))]


def sms_gateway():
    """Answers as an SMSEagle does, and refuses one number."""
    gateway = HttpReceiver(
        lambda r: (
            200,
            json.dumps({"result": {"status": "no" if BAD in str(r.body) else "ok"}}),
            {},
        )
    )
    gateway.texts = lambda number: [
        params["message"]
        for params in (json.loads(request.body)["params"] for request in list(gateway.requests))
        if number in params["to"]
    ]
    return gateway


def texting(gateway, *numbers):
    url = f"smseagle://token@127.0.0.1:{gateway.port}/{'/'.join(numbers)}"
    tables = SLOPE + RULES + above("evacuate", 30, "second", on="b")
    tables += contact("sms", "apprise", f'url = "{url}"')
    return tables + subscription("sms", keys='levels = ["evacuate"]')


async def test_a_refused_number_costs_the_other_no_repeat_and_no_evacuation(tmp_path):
    with sms_gateway() as gateway:
        async with Telling(tmp_path, texting(gateway, BAD, GOOD)) as site:
            site.read(a=35)
            await until(lambda: len(gateway.texts(BAD)) > 3 and "delivered" in site.results("sms"))
            await site.relink()
            site.read(b=35)
            await until(lambda: site.results("sms").count("delivered") == 2)
            await until(lambda: any("second" in text for text in gateway.texts(BAD)))
    first, second = gateway.texts(GOOD)
    assert first.startswith("EVACUATE slope at test. Close the road. Alarm evacuate")
    assert (first.count("EVACUATE"), len(first) <= 160, "second" in second) == (1, True, True)


async def test_a_corrected_number_hears_what_is_active_and_nothing_that_is_over(tmp_path):
    with sms_gateway() as gateway:
        async with Telling(tmp_path, texting(gateway, GOOD, BAD)) as site:
            site.read(a=35)
            site.read(a=0)
            site.command("reset", "evacuate")
            site.read(b=35)
            await until(lambda: site.results("sms").count("delivered") == 4)
            await site.relink(texting(gateway, GOOD, "15551230003"))
            await until(lambda: gateway.texts("15551230003"))
            await site.idle()
    (text,) = gateway.texts("15551230003")
    assert text.startswith("EVACUATE slope at test. Alarm second")


async def test_an_unknown_mailbox_does_not_stop_the_mail_to_the_next(tmp_path):
    with MailReceiver() as mail:
        url = mail.url.replace("to=", "optional=yes&to=gone@example.org,")
        tables = SLOPE + RULES + contact("mail", "apprise", f'url = "{url}"') + subscription("mail")
        async with Telling(tmp_path, tables) as site:
            site.read(a=15)
            await until(lambda: len(site.results("mail")) > 3 and mail.mails)
            assert site.results("mail").count("delivered") == 1
    assert [each["To"] for each in mail.mails] == ["duty@example.org"]


async def test_apprise_neither_hangs_nor_rests_before_an_evacuation(tmp_path, monkeypatch, hang):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.request_rate_per_sec", 3600)
    with HttpReceiver(lambda r: hang() if b"WATCH" in r.body else OK) as hook:
        urls = " ".join(f"json://127.0.0.1:{hook.port}/{n}?rto=3600" for n in range(40))
        chat = contact("chat", "apprise", f'url = "{urls}"')
        async with Telling(tmp_path, SLOPE + RULES + chat + subscription("chat")) as site:
            site.read(a=15)
            await until(lambda: len(hook.requests) == 40)
            site.read(a=35)
            await until(lambda: site.results("chat") == ["delivered"] * 40)
    assert json.loads(hook.requests[-1].body)["title"] == "EVACUATE slope at test: evacuate raised"


@pytest.mark.parametrize("trouble", ["throttles", "hangs"])
async def test_no_trouble_with_a_watch_holds_back_a_graver_alarm(
    tmp_path, monkeypatch, hang, trouble
):
    def script(request):
        if b'"watch"' not in request.body:
            return OK
        return hang() if trouble == "hangs" else (429, "", {"Retry-After": "3600"})

    monkeypatch.setattr(webhook, "TIMEOUT_S", 3600)
    with HttpReceiver(script) as hook:
        async with Telling(tmp_path, hooked(hook) + subscription("hook")) as site:
            for count, values in enumerate([{"a": 15}, {"b": 25}, {"a": 35}], start=1):
                site.read(**values)
                await until(lambda count=count: len(hook.requests) == count)
            await until(lambda: site.results("hook").count("delivered") == 2)
    assert heard(hook) == ["watch raised", "warning raised", "evacuate raised"]


async def test_an_evacuation_whose_request_hangs_is_sent_again(tmp_path, monkeypatch, hang):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 3600)
    monkeypatch.setattr(webhook, "_HURRIED_S", 0.3)
    with HttpReceiver(lambda _: hang() if len(hook.requests) == 1 else OK) as hook:
        tables = hooked(hook) + subscription("hook", keys='levels = ["evacuate"]')
        async with Telling(tmp_path, tables) as site:
            await site.tell(a=35)
            assert [result[-16:] for result in site.results("hook")] == [
                *("no reply in time", "delivered")
            ]


async def test_an_all_clear_that_is_stuck_neither_delays_nor_follows_a_new_evacuation(
    tmp_path, hang
):
    with HttpReceiver(lambda r: hang() if b'"cleared"' in r.body else OK) as hook:
        tables = hooked(hook) + subscription("hook", keys='levels = ["evacuate"]')
        async with Telling(tmp_path, tables) as site:
            await site.tell(a=35)
            await site.tell(a=0)
            site.command("reset", "evacuate")
            await until(lambda: "evacuate cleared" in heard(hook))
            await site.tell(a=35)
            assert site.results("hook")[2].startswith("skipped: a later message")
    assert heard(hook)[2:] == ["evacuate cleared", "evacuate raised"]


async def test_a_refused_evacuation_is_a_fault_and_is_not_sent_again_after_its_end(tmp_path):
    with HttpReceiver(lambda r: (400 if b'"state":"raised"' in r.body else 204, "", {})) as hook:
        tables = hooked(hook) + subscription("hook", keys='levels = ["evacuate"]')
        async with Telling(tmp_path, tables) as site:
            await site.tell(a=35)
            assert await until(site.faults) == {
                "contact/hook": "a message was refused with HTTP 400"
            }
            await site.tell(a=0)
            await until(lambda: not site.faults())
            assert not site.backlogs()


@pytest.mark.parametrize("first", ["fails", "refuses", "hangs"])
async def test_an_evacuation_that_cannot_reach_a_contact_escalates_at_once(
    tmp_path, monkeypatch, hang, first
):
    def script(request):
        if request.path == "/third":
            return OK
        return hang() if first == "hangs" else (400 if first == "refuses" else 503, "", {})

    monkeypatch.setattr(delivery, "_UNANSWERED_S", 0.05 if first == "hangs" else 3600)
    with HttpReceiver(script) as hook:
        names = ("first", "second", "third")
        tables = "".join(contact(n, "webhook", f'url = "{hook.url}/{n}"') for n in names)
        tables += subscription(*names, keys='escalate_after = "1 h"')
        async with Telling(tmp_path, SLOPE + RULES + tables) as site:
            site.read(a=35)
            await until(lambda: site.results("third"))
    bodies = (json.loads(request.body) for request in hook.requests if request.path == "/third")
    told, *lesser = bodies
    assert "evacuate" not in [body["name"] for body in lesser]
    assert (told["name"], told["occasion"]) == ("evacuate", "escalation")


async def test_a_lesser_alarm_passes_over_a_contact_once_that_is_a_fault(tmp_path):
    with HttpReceiver() as hook:
        dead = contact("dead", "webhook", f'url = "{HttpReceiver().url}"\nfault_after = "0.1 s"')
        tables = hooked(hook) + dead + subscription("dead", "hook", keys='escalate_after = "1 h"')
        async with Telling(tmp_path, tables) as site:
            site.read(a=15)
            await until(lambda: hook.requests)
            assert "Connection refused" in site.faults()["contact/dead"]


async def test_a_long_outage_leaves_few_lines_in_the_trail(tmp_path):
    with HttpReceiver(lambda _: OK if len(hook.requests) == 20 else (503, "", {})) as hook:
        async with Telling(tmp_path, hooked(hook) + subscription("hook")) as site:
            await site.tell(a=15)
            lines = [line.details for line in site.store.audit.lines() if line.kind == "delivery"]
    assert [details["attempt"] for details in lines] == [1, 2, 4, 8, 16, 20]


async def test_a_message_that_always_fails_does_not_block_those_behind_it(tmp_path):
    with HttpReceiver(lambda r: (500 if b'"warning"' in r.body else 204, "", {})) as hook:
        async with Telling(tmp_path, hooked(hook) + subscription("hook")) as site:
            site.read(b=25, a=15)
            await until(lambda: "delivered" in site.results("hook"))


@pytest.mark.parametrize(
    ("header", "wait_s"),
    [
        ("Fri, 31 Dec 9999 23:59:59 -2359", 3600),
        ("Fri, 31 Dec 99999999999999999999 23:59:59 GMT", 0),
        ("Mon, 01 Jan 2001 00:00:00", 0),
        ("9" * 400, 3600),
        ("²", 0),
        ("-5", 0),
        ("", 0),
    ],
)
def test_no_retry_after_is_a_danger(header, wait_s):
    assert Reply.of(429, b"", header).retry_after_s == wait_s


KEY = base64.b64encode(b"sixteen byte key").decode()


@pytest.mark.parametrize(
    ("secret", "receivers"),
    [
        (f"whsec_{KEY}", f"whsec_{KEY}"),
        (f"whsec_{KEY.rstrip('=')}", f"whsec_{KEY.rstrip('=')}"),
        ("sixteen byte key", f"whsec_{KEY}"),
        (KEY, f"whsec_{base64.b64encode(KEY.encode()).decode()}"),
    ],
)
async def test_the_standard_webhooks_library_verifies_each_form_of_secret(
    tmp_path, secret, receivers
):
    (tmp_path / "secret").write_text(secret)
    with HttpReceiver() as hook:
        tables = hooked(hook, 'secret_file = "secret"') + subscription("hook")
        async with Telling(tmp_path, tables) as site:
            await site.tell(a=15)
    _, headers, body = hook.requests[0]
    assert Webhook(receivers).verify(body, headers)["name"] == "watch"
    advice = read_contact(site.setup.site_file, "hook").advice(site.setup.site_file, "hook")
    assert bool(advice) == (secret != receivers)


async def test_a_scheduled_test_is_sent_once_a_period_through_reloads(tmp_path):
    with HttpReceiver() as hook:
        async with Telling(tmp_path, hooked(hook, 'test_every = "7 d"')) as site:
            for count, days in [(1, 6), (1, 2), (2, 0)]:
                await until(lambda count=count: len(site.results("hook")) == count)
                site.now += days * 86400
                await site.relink()
    assert [
        (b["occasion"], b["exercise"]) for b in map(json.loads, (r.body for r in hook.requests))
    ] == [("test", True)] * 2


def test_a_weekly_test_keeps_its_hour_when_the_clocks_change_and_never_comes_at_night():
    weekly, zone = Contact(via="", test_every="7 d", test_at="10:00"), ZoneInfo("Europe/Oslo")
    start, sent = datetime(2027, 3, 22, tzinfo=zone).timestamp(), []
    for now in (start + 600 * step for step in range(144 * 23)):
        is_down = 13.9 < (now - start) / 86400 < 14.9
        if not is_down and trial_is_due(weekly, sent[-1] if sent else None, now, zone):
            sent.append(now)
    assert [f"{datetime.fromtimestamp(each, zone):%d %H:%M}" for each in sent] == [
        *("22 10:00", "29 10:00", "06 10:00", "13 10:00")
    ]


LEVELS = st.sampled_from(["fault", "watch", "warning", "evacuate"])
STEPS = st.tuples(LEVELS, st.integers(0, 1), st.sampled_from(["takes", "hangs", 0, 3600]))


@given(st.lists(STEPS, max_size=25))
def test_whatever_came_before_an_evacuation_goes_within_seconds_and_in_order(steps):
    """Each step adds a message, and says what the contact does with whatever is sent next."""
    waiting, now, sent, active = Queue(), time.monotonic(), {}, {}

    def add(level, name):
        is_active = active[level, name] = not active.get((level, name))
        state = "raised" if is_active else "cleared"
        alarm = replace(trial(0, "").alarm, level=level, name=name, active=is_active, state=state)
        parcel = len(added)
        added.append(Entry(parcel, replace(trial(0, ""), alarm=alarm, exercise=False)))
        waiting.entries[parcel] = added[-1]

    def serve(answer):
        for entry in waiting.overtaken(now):
            waiting.settled(entry)
        if entry := waiting.next(now):
            assert entry.parcel >= sent.get(entry.alarm, 0)
            sent[entry.alarm], entry.under_way_since = entry.parcel, now
            if answer == "takes":
                waiting.settled(entry)
            elif answer != "hangs" or queue.is_evacuation(entry.notification):
                waiting.failed(entry, now, 0 if answer == "hangs" else answer)

    added = []
    for level, name, answer in steps:
        add(level, str(name))
        serve(answer)
        now += 1
    add("evacuate", "new")
    now += 10
    for _ in added:
        serve("takes")
    assert not any(queue.is_evacuation(each.notification) for each in waiting.entries.values())
